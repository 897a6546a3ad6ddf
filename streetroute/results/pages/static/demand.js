const CELL_PIXELS = 16;
const period = document.getElementById("period");

// One circle for the ends in each square of the screen, at their mean position.
function circles(ends, view) {
  const cells = new Map();
  const [left, top] = view.pixel(data.ends[0]);
  for (const at of ends) {
    const [x, y] = view.pixel(at);
    const key = `${Math.floor((x - left) / CELL_PIXELS)} ${Math.floor((y - top) / CELL_PIXELS)}`;
    const [lon, lat, count] = cells.get(key) ?? [0, 0, 0];
    cells.set(key, [lon + at[0], lat + at[1], count + 1]);
  }
  const largest = [...cells.values()].sort((a, b) => b[2] - a[2]);
  const scale = Math.min(3, (0.9 * CELL_PIXELS) / Math.sqrt(largest[0]?.[2] ?? 1));
  return largest.map(([lon, lat, count]) => ({
    at: [lon / count, lat / count],
    radius: Math.max(1.2, scale * Math.sqrt(count)),
    title: `${figure(count * data.oneIn)} ${count * data.oneIn === 1 ? "trip" : "trips"}`,
  }));
}

function chosenTrips() {
  const [from, to] = (period?.value ?? "0,0").split(",").map(Number);
  return data.ends.filter((_, trip) => (data.hours[trip] - from + 24) % 24 < ((to - from + 24) % 24 || 24));
}

const everywhere = data.ends.flatMap((trip) => [trip.slice(0, 2), trip.slice(2)]);
const outlines = (polygons, style) => ({ kind: "polygons", items: polygons.map((rings) => ({ rings })), fill: "#0000", inert: true, ...style });
const maps = ["origins", "destinations"].map((id) => {
  const element = document.getElementById(id);
  Object.assign(element.style, { height: "auto", width: "100%", aspectRatio: data.aspect });
  return new StreetMap(element, data.base);
});

function showEnds() {
  const trips = chosenTrips();
  maps.forEach((map, end) => {
    const ends = trips.map((trip) => trip.slice(2 * end, 2 * end + 2));
    const apart = data.hub ? ends.filter((at) => Math.hypot(at[0] - data.hub[0], at[1] - data.hub[1]) > 2e-5) : ends;
    const hub = { at: data.hub, label: "Hub", title: `${figure((ends.length - apart.length) * data.oneIn)} trips` };
    map.show({
      zones: outlines(data.zones, { colour: "#56626f55", width: 0.6 }),
      area: outlines(data.area, { colour: "#1d2733", width: 1.6, dash: [6, 4] }),
      ends: { kind: "points", items: (view) => circles(apart, view), colour: `${COLOURS[end]}b0`, rimWidth: 0.5 },
      hub: { kind: "points", items: data.hub ? [hub] : [], shape: "star", radius: 11, colour: "#1d2733" },
    });
  });
}

for (const map of maps) map.fit(everywhere, { home: true });
showEnds();
period?.addEventListener("change", showEnds);

const trips = { title: "trips", whole: true };
plot("times", {
  x: { title: data.times.title, steps: [1, 2, 3, 6, 10, 12] },
  y: trips,
  series: data.times.series.map((bars, index) => ({ kind: "bars", striped: index > 0, colour: COLOURS[2 + index], ...bars })),
});
plot("lengths", { x: { title: "kilometres, by air" }, y: trips, series: [{ kind: "bars", ...data.lengths }] });
