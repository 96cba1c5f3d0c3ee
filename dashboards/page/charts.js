// Draws a figure from twin/report. `onZoom` is given the range of a time chart that was dragged, or null if reset.
function drawChart(element, figure, onZoom = () => shareTimeRange(element)) {
  const axis = { gridcolor: "#e6e9ec", zerolinecolor: "#b9c0c7", automargin: true };
  const layout = {
    margin: { l: 52, r: 8, t: 22, b: 24 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#59636e" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 }, uirevision: "kept" },
    hovermode: "x unified",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // or a finger could not scroll past a chart
    ...figure.layout,
    xaxis: { ...axis, ...figure.layout.xaxis },
    yaxis: { ...axis, ...figure.layout.yaxis },
  };
  const fresh = !element.layout;
  Plotly.react(element, figure.data, layout, { responsive: true, displayModeBar: false });
  if (!fresh || layout.xaxis.type !== "date") return;
  element.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) onZoom(element.layout.xaxis.range);
    else if ("xaxis.range" in change || "xaxis.autorange" in change) onZoom(null);
  });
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
