// A chart's `y`, and its `x` if that is no setting, name indicators. Each point of one is [mean, lowest, highest].
for (const [id, { x, y, along, lines }] of Object.entries(data.charts)) {
  const part = (spreads, at) => spreads.map((spread) => spread && spread[at]);
  const tried = [...new Set(lines.flatMap((line) => line.x))].sort((a, b) => a - b);
  const series = lines.map((line) => ({
    kind: "line", name: line.name, dash: line.baseline ? "6 4" : "", titles: line.x.map((value) => `${along}: ${value}`),
    x: x ? part(line[x], 0) : line.x, y: part(line[y], 0), low: part(line[y], 1), high: part(line[y], 2),
  }));
  if (x === "operating_cost" && data.cheapest.x.length) {
    series.push({ kind: "dots", name: "The cheapest that meets the target", mark: "star", radius: 9, colour: "#1d2733", ...data.cheapest });
  }
  plot(id, {
    x: { title: data.titles[x] ?? along, loose: true, ticks: x ? undefined : tried },
    y: { title: data.titles[y], loose: true },
    target: y === "served_share" ? { y: data.target, name: `target ${data.target}%` } : undefined,
    series,
  });
}
