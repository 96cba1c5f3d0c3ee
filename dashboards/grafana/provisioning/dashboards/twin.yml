# TWIN_DASHBOARDS, in Grafana's environment, is the folder with the dashboards' JSON files.
apiVersion: 1

providers:
  - name: Trough Twin
    folder: Trough Twin
    type: file
    allowUiUpdates: false
    options:
      path: $TWIN_DASHBOARDS
