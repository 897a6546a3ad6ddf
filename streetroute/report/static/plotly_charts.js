"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2733" };

function drawChart(id, traces, xTitle, yTitle, layout = {}) {
  const axis = (text) => ({ title: { text, standoff: 6 }, automargin: true, gridcolor: "#e8ecf0", zeroline: false, fixedrange: true });
  Plotly.react(
    id,
    traces,
    {
      font, margin: { l: 8, r: 8, t: 8, b: 8 }, showlegend: false, bargap: 0.08, ...layout,
      xaxis: { ...axis(xTitle), ...layout.xaxis },
      yaxis: { ...axis(yTitle), rangemode: "tozero", ...layout.yaxis },
    },
    { responsive: true, displayModeBar: false },
  );
}
