const { real } = data.minutes;
// The longest few trips would squeeze all others into a corner.
const longest = 1.15 * [...real].sort((a, b) => a - b)[Math.floor(0.98 * (real.length - 1))];
for (const name of ["before", "calibrated"]) {
  const dots = {
    x: data.minutes[name], y: real, mode: "markers",
    marker: { size: 5, color: data.colours[0], opacity: real.length > 200 ? 0.35 : 0.8 },
    hovertemplate: "expected %{x:.1f} min<br>real %{y:.1f} min<extra></extra>",
  };
  const equal = { x: [0, longest], y: [0, longest], mode: "lines", line: { color: "#56626f", width: 1 }, hoverinfo: "skip" };
  drawChart(name, [dots, equal], "expected, minutes", "real, minutes", {
    xaxis: { range: [0, longest] }, yaxis: { range: [0, longest] },
  });
}

const middles = Array.from({ length: 24 }, (_, hour) => hour + 0.5);
const byHour = {
  showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, xaxis: { range: [0, 24], dtick: 3 },
};
const curves = data.days.flatMap((day, index) => [
  {
    name: day.name, x: middles, y: day.calibrated, mode: "lines+markers",
    line: { color: data.colours[index], width: 2 }, marker: { size: 6, symbol: index ? "square" : "circle" },
  },
  { name: `${day.name}, city`, x: middles, y: day.city, mode: "lines", line: { color: data.colours[index], width: 1, dash: "dot" } },
]);
drawChart("day", curves, "hour", "times as long as in free flow", byHour);
const counts = data.days.map((day, index) => ({
  name: day.name, type: "bar", x: middles, y: day.trips, marker: { color: data.colours[index] },
}));
drawChart("trips", counts, "hour", "trips", byHour);
