// Draws a figure from twin/report/charts.py. Zooming one time chart zooms them all.
function drawChart(element, figure) {
  const axis = { gridcolor: "#e6e9ec", zerolinecolor: "#b9c0c7", automargin: true };
  const layout = {
    margin: { l: 52, r: 8, t: 22, b: 24 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#59636e" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    ...figure.layout,
    xaxis: { ...axis, ...figure.layout.xaxis },
    yaxis: { ...axis, ...figure.layout.yaxis },
  };
  const fresh = !element.layout;
  Plotly.react(element, figure.data, layout, { responsive: true, displayModeBar: false });
  if (fresh && layout.xaxis.type === "date") element.on("plotly_relayout", () => shareTimeRange(element));
}

function shareTimeRange(source) {
  const range = source.layout.xaxis.range;
  for (const other of document.querySelectorAll(".chart")) {
    const own = other.layout?.xaxis;
    if (own?.type === "date" && String(own.range) !== String(range)) {
      Plotly.update(other, {}, { "xaxis.range": [...range] });
    }
  }
}
