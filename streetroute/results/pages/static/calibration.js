const { real } = data.minutes;
// The longest few trips would squeeze all others into a corner.
const longest = 1.15 * [...real].sort((a, b) => a - b)[Math.floor(0.98 * (real.length - 1))];
for (const name of ["before", "calibrated"]) {
  plot(name, {
    x: { title: "expected, minutes", max: longest },
    y: { title: "real, minutes", max: longest },
    series: [
      { kind: "dots", x: data.minutes[name], y: real, radius: 2.5, opacity: real.length > 200 ? 0.35 : 0.8 },
      { kind: "line", x: [0, longest], y: [0, longest], colour: "#56626f", mark: null },
    ],
  });
}

const middles = Array.from({ length: 24 }, (_, hour) => hour + 0.5);
const hours = { title: "hour", max: 24, steps: [3, 6, 12] };
const curves = data.days.flatMap((day, index) => [
  { kind: "line", name: day.name, x: middles, y: day.calibrated, colour: COLOURS[index], mark: index ? "square" : "circle" },
  { kind: "line", name: `${day.name}, typical`, x: middles, y: day.typical, colour: COLOURS[index], mark: null, dash: index ? "6 4" : "2 3" },
]);
plot("day", { x: hours, y: { title: "times as long as in free flow" }, series: curves });
const counts = data.days.map((day, index) => ({ kind: "bars", name: day.name, x: middles, y: day.trips, striped: index > 0 }));
plot("trips", { x: hours, y: { title: "trips", whole: true }, series: counts });
