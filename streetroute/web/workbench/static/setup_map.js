// The map beside the form: it shows the inputs, and takes the clicks that draw an area or place a point.
import { Step } from "./calls.js";
import { bench, fieldOf, onEdit, setValue, upload } from "./draft.js";
import { alarm, button, byId, counted, fill, h, showStep } from "./parts.js";

const INK = "#1d2733";
// From the lowest up.
const MARKS = {
  unusable: { name: "Not usable", colour: "#b3401a", shape: "cross", radius: 5, rimWidth: 1 },
  origins: { name: "Trip start", colour: COLOURS[0], radius: 4, rimWidth: 1 },
  destinations: { name: "Trip end", colour: COLOURS[2], shape: "square", radius: 3.2, rimWidth: 1 },
  depot: { name: "Depot", colour: INK, shape: "star", radius: 10 },
  hub: { name: "Hub", colour: "#7b3fa0", shape: "diamond", radius: 8 },
};
const AREA = { kind: "polygons", colour: "#7b3fa0", fill: "#7b3fa012", width: 2, dash: [7, 4], inert: true };

export const map = new StreetMap(byId("map"));
export const areaState = h("div");
const area = new Step((step) => {
  if (step.busy) return;
  showStep(areaState, step);
  draw();
});
let areaName;
let trips = null;
// What a click does now: {corners} while an area is drawn, {part, name} while a point is wanted.
let tool = null;

function pointOf(value) {
  const at = String(value ?? "").split(",").map(parseFloat);
  return at.length === 2 && at.every(Number.isFinite) ? at : null;
}

function draw() {
  const { settings, generate, requests } = bench.setup;
  const ends = (rows, end, title) => rows.map((row) => ({ at: row[end], title: title(row) }));
  const [usable, unusable] = [trips?.trips ?? [], trips?.unusable ?? []];
  const marked = (at, label) => (at ? [{ at, label }] : []);
  const items = {
    origins: ends(usable, 1, ([id]) => `${id}\nstarts here`),
    destinations: ends(usable, 2, ([id]) => `${id}\nends here`),
    unusable: [1, 2].flatMap((end) => ends(unusable, end, (row) => `${row[0]}\n${row[3]}`)),
    depot: marked(pointOf(settings.depot), "Depot"),
    hub: marked(requests === null && pointOf(generate.hub), "Hub"),
  };
  const small = (name) => usable.length > 400 && !items[name][0]?.label && { radius: 0.6 * MARKS[name].radius, rimWidth: 0.4 };
  // A table may cover far more than the area, and must not drown the trips that count.
  const faint = (name) => name === "unusable" && unusable.length > 100 && { radius: 2.5, rimWidth: 0, opacity: 0.4 };
  const points = Object.keys(MARKS).map((name) => [name, { kind: "points", ...MARKS[name], ...small(name), ...faint(name), items: items[name] }]);
  const lines = usable.length > 150 ? [] : usable.map(([, ...line]) => ({ line }));
  map.show({
    area: { ...AREA, items: (area.result ?? []).map((rings) => ({ rings })) },
    trips: { kind: "lines", items: lines, colour: "#0072b230", width: 1, inert: true },
    ...Object.fromEntries(points),
  });
  const key = Object.entries(MARKS).filter(([name]) => items[name].length).map(([, mark]) => h("span", null, markIcon(mark), mark.name));
  fill(byId("map-key"), key, trips && usable.length < trips.usable && h("span", null, `${figure(usable.length)} of ${figure(trips.usable)} trips are drawn`));
  drawTool();
}

function drawTool() {
  const corners = tool?.corners ?? [];
  map.set("outline", { ...AREA, dash: [], moving: true, items: corners.length > 1 ? [{ rings: [[...corners]] }] : [] });
  map.set("corners", { kind: "points", moving: true, colour: "#fff", rim: AREA.colour, rimWidth: 2, items: corners.map((at) => ({ at })) });
  byId("canvas").classList.toggle("picking", tool !== null);
  const drawing = tool?.corners && [
    h("span", null, corners.length ? `${counted(corners.length, "corner")} so far.` : "Click the corners of the service area."),
    button("Undo", () => use({ corners: corners.slice(0, -1) }), { disabled: !corners.length && "" }),
    button("Finish", finishArea, { class: "primary", disabled: corners.length < 3 && "" }),
  ];
  const picking = tool?.name && h("span", null, `Click where the ${fieldOf(tool.part, tool.name).label.toLowerCase()} is.`);
  fill(byId("tools"), drawing, picking, tool && button("Cancel", () => use(null)));
}

function use(next) {
  if (next && !tool) byId("canvas").scrollIntoView({ block: "nearest" });
  tool = next;
  drawTool();
}

export const pickPoint = (part, name) => use({ part, name });
export const drawArea = () => use({ corners: [] });

async function finishArea() {
  const geometry = { type: "Polygon", coordinates: [[...tool.corners, tool.corners[0]]] };
  use(null);
  const file = new Blob([JSON.stringify({ type: "Feature", properties: {}, geometry })]);
  await upload(file, "drawn-area.geojson").then((name) => setValue("settings", "service_area", name, true), alarm);
}

export function showTrips(seen) {
  trips = seen;
  draw();
}

export function showInputs() {
  const name = bench.setup.settings.service_area;
  if (name !== areaName) name ? area.start("area", { name }) : area.clear();
  areaName = name;
  draw();
}

map.on("click", ({ lon, lat, layer, item }) => {
  const at = [lon, lat].map((degrees) => Number(degrees.toFixed(6)));
  if (tool?.name) {
    setValue(tool.part, tool.name, at, true);
    use(null);
  } else if (tool && layer !== "corners") use({ corners: [...tool.corners, at] });
  else if (tool?.corners.length > 2 && [tool.corners[0], tool.corners.at(-1)].includes(item.at)) finishArea();
});
addEventListener("keydown", ({ key }) => key === "Escape" && tool && use(null));
onEdit(showInputs);
