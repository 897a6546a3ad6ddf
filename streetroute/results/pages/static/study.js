// Draws the charts of templates/study.html. A line has, for each indicator, the [mean, lowest, highest] of each point.
for (const { id, dataset: { x, y, along, axis } } of document.querySelectorAll(".chart")) {
  const lines = data.lines[along];
  const part = (spreads, at) => spreads.map((spread) => spread && spread[at]);
  const tried = [...new Set(lines.flatMap((line) => line.x))].sort((a, b) => a - b);
  const series = lines.map((line) => ({
    kind: "line", name: line.name, dash: line.baseline ? "6 4" : "", titles: line.x.map((value) => `${axis}: ${value}`),
    x: x ? part(line[x], 0) : line.x, y: part(line[y], 0), low: part(line[y], 1), high: part(line[y], 2),
  }));
  if (x === "operating_cost" && data.cheapest.x.length) {
    series.push({ kind: "dots", name: "The cheapest that meets the target", mark: "star", radius: 9, colour: "#1d2733", ...data.cheapest });
  }
  plot(id, {
    x: { title: data.titles[x] ?? axis, loose: true, ticks: x ? undefined : tried },
    y: { title: data.titles[y], loose: true },
    target: y === "served_share" ? { y: data.target, name: `target ${data.target}%` } : undefined,
    series,
  });
}
