# Grafana takes the three variables from its environment.
apiVersion: 1

datasources:
  - name: Trough Twin
    uid: trough-twin
    type: influxdb
    access: proxy
    url: $INFLUX_URL
    jsonData:
      version: InfluxQL
      dbName: $INFLUX_DATABASE
      httpMode: GET
      timeInterval: 1m # at least the plant's sampling.period_s, or lines fall apart into dots
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
