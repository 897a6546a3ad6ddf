const symbols = ["circle", "square", "diamond", "triangle-up", "cross"];
const means = (spreads) => spreads.map((spread) => spread && spread[0]);
const bars = (spreads, color) => ({
  array: spreads.map((spread) => spread && spread[2] - spread[0]),
  arrayminus: spreads.map((spread) => spread && spread[0] - spread[1]),
  color, thickness: 1, width: 3,
});

// Lines differ in their marks too, so that colour is never the only sign.
function traces(y, x) {
  return data.lines.map((line, index) => {
    const color = data.colours[index % data.colours.length];
    return {
      name: line.name, mode: "lines+markers", customdata: line.x,
      x: x ? means(line[x]) : line.x, y: means(line[y]), error_y: bars(line[y], color),
      line: { color, width: 2, dash: line.baseline ? "dash" : "solid" },
      marker: { size: 8, symbol: symbols[index % symbols.length] },
      hovertemplate: `%{fullData.name}<br>${data.x}: %{customdata}<br>${data.titles[y]}: %{y:.1f}<extra></extra>`,
    };
  });
}

function draw(id, y, x, layout = {}) {
  const tried = [...new Set(data.lines.flatMap((line) => line.x))];
  drawChart(id, traces(y, x), x ? data.titles[x] : data.x, data.titles[y], {
    showlegend: data.lines.length > 1, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, hovermode: "closest",
    xaxis: x || tried.length > 12 ? {} : { tickvals: tried }, yaxis: { rangemode: "normal" }, ...layout,
  });
}

const target = {
  type: "line", xref: "paper", x0: 0, x1: 1, y0: data.target, y1: data.target, layer: "below",
  line: { color: "#56626f", width: 1, dash: "dot" }, label: { text: `target ${data.target}%`, textposition: "start", xanchor: "left", yanchor: "top", font },
};
draw("served", "served_share", null, { shapes: [target] });
draw("tradeoff", "journey_s_mean", "riders_per_vehicle_hour");
draw("hours", "vehicle_hours");
draw("wait", "wait_s_mean");
if (document.getElementById("cost")) {
  draw("cost", "served_share", "operating_cost", { shapes: [target] });
  draw("ride", "cost_per_ride");
}
