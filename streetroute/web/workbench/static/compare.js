// Scenarios side by side: their answers, routes and figures, and the settings in which they differ.
import { Step } from "./calls.js";
import { bench, fieldsOf, shortName } from "./draft.js";
import { valueText } from "./fields.js";
import { alarm, byId, fill, h, note } from "./parts.js";
import { fileUrl, nameOf, origin, scenarios, warningsOf } from "./scenarios.js";

const NONE = "\u2013";
const LOOKS = {
  leg: { kind: "lines", name: "Route", colour: COLOURS[0], width: 2.5, opacity: 0.35, inert: true },
  stop: { kind: "points", name: "Stop", colour: "#fff", rim: COLOURS[0], radius: 2.6, rimWidth: 1.4 },
  origin: { kind: "points", name: "Rider not served", colour: "#b3401a", shape: "cross", radius: 5, rimWidth: 1 },
};

async function baseOf(name) {
  const step = new Step(() => {});
  return (await step.start("streets", { name })) ? step.result.base : null;
}

async function drawRoutes(frame, number) {
  const reply = await fetch(fileUrl(number, "results/routes.geojson"));
  const features = reply.ok ? (await reply.json()).features.filter(({ properties }) => properties.status !== "served") : [];
  const item = ({ geometry: { coordinates }, properties: { kind, name, rider } }) => (kind === "leg" ? { line: coordinates } : { at: coordinates, title: name ?? rider });
  const layers = Object.entries(LOOKS).map(([kind, look]) => [kind, { ...look, items: features.filter(({ properties }) => properties.kind === kind).map(item) }]);
  // Hundreds of stops at full size would hide the routes.
  const [, stops] = layers.find(([kind]) => kind === "stop");
  if (stops.items.length > 150) Object.assign(stops, { radius: 1.2, rimWidth: 0.5 });
  const map = new StreetMap(frame);
  map.show(Object.fromEntries(layers));
  return [map, layers.flatMap(([, { items }]) => items.flatMap(({ at }) => (at ? [at] : [])))];
}

// The maps of one network show the same ground, so that they can be compared by eye.
async function drawMaps(runs, frames) {
  for (const network of new Set(runs.map(({ setup }) => setup.network))) {
    const loading = baseOf(network);
    const drawn = await Promise.all(runs.filter(({ setup }) => setup.network === network).map(({ number }) => drawRoutes(frames.get(number), number)));
    const fit = (map) => map.fit(drawn.flatMap(([, points]) => points), { home: true });
    // The streets may take seconds, or wait behind an import, so the routes do not wait for them.
    for (const [map] of drawn) fit(map);
    loading.then((base) => drawn.forEach(([map]) => {
      map.setBase(base);
      fit(map);
    }));
  }
}

function figureRows(chosen) {
  const groups = new Map();
  for (const { group, label } of chosen.flatMap(({ figures }) => figures)) groups.set(group, (groups.get(group) ?? new Set()).add(label));
  return [...groups].map(([group, labels]) => [group, [...labels].map((label) => {
    const cells = chosen.map(({ figures }) => figures.find((each) => each.group === group && each.label === label));
    const signed = (change, digits) => (change ? `${change > 0 ? "+" : "\u2212"}${figure(Math.abs(change), digits)}` : "");
    return [label, cells.map((cell) => cell?.text ?? NONE), cells.map((cell) => signed(cell?.value - cells[0]?.value, cell?.digits))];
  })]);
}

// A setting that has no effect on some scenarios is a difference only if the others differ in it.
function settingRows(chosen) {
  function text(part, field, { setup, settings }) {
    if (!fieldsOf(part, setup).includes(field)) return null;
    const swept = setup.action === "sweep" ? setup.sweep.values[field.name] : undefined;
    const value = swept ?? (part === "settings" ? settings[field.name] : undefined) ?? setup[part][field.name];
    const isUsual = typeof value === "number" && Number(value.toPrecision(4)) === field.default;
    const shown = valueText(field, isUsual ? field.default : value ?? field.default);
    return shown ? `${shown} ${field.unit}`.trim() : "not set";
  }
  const rows = [
    ["Map", chosen.map(({ setup }) => shortName(setup.network))],
    ["Trips", chosen.map(({ setup }) => shortName(setup.requests ?? "generated"))],
    ["Kind of run", chosen.map(({ setup }) => setup.action)],
    ...["generate", "settings"].flatMap((part) => bench.forms[part].map((field) => [field.label, chosen.map((each) => text(part, field, each))])),
  ];
  return rows.filter(([, cells]) => new Set(cells.filter(Boolean)).size > 1).map(([label, cells]) => [label, cells.map((cell) => cell ?? NONE)]);
}

export function drawComparison(numbers) {
  const chosen = numbers.flatMap((number) => scenarios.filter((each) => each.number === number && each.state === "done"));
  if (!chosen.length) return fill(byId("view"), h("p", "empty", "None of these scenarios has a result."));
  const runs = chosen.filter(({ setup }) => setup.action !== "sweep");
  const frames = new Map(runs.map(({ number }) => [number, h("div", "small-map")]));
  const link = (scenario) => h("a", { href: `#scenario/${scenario.number}` }, nameOf(scenario));
  const card = (scenario) => h("section", null, h("h2", null, link(scenario)), note(origin(scenario)), h("div", null, h("p", null, scenario.answer), warningsOf(scenario, 0)), frames.get(scenario.number));
  const row = ([label, cells, changes = []]) => h("tr", null, h("th", { scope: "row" }, label), cells.map((cell, at) => h("td", null, cell, h("small", null, changes[at]))));
  const part = ([title, rows]) => h("tbody", null, h("tr", "group", h("th", { colspan: chosen.length + 1 }, title)), rows.map(row));
  const differences = settingRows(chosen);
  const parts = [[differences.length ? "What differs" : "Their settings are the same", differences], ...figureRows(chosen)];
  const head = h("thead", null, h("tr", null, h("td"), chosen.map((scenario) => h("th", { scope: "col" }, link(scenario), h("small")))));
  const key = Object.values(LOOKS).filter(({ kind }) => kind === "points").map((look) => h("span", null, markIcon({ ...look, radius: 5 }), look.name));
  fill(
    byId("view"),
    h("div", "heading", h("h1", null, "Side by side")),
    h("div", "sides", chosen.map(card)),
    runs.length > 0 && h("div", "map-key", h("span", null, "The darker a street, the more often it is driven."), key),
    h("div", "scroll", h("table", { id: "comparison" }, head, parts.map(part))),
    note("A small figure is the change from the first scenario."),
  );
  drawMaps(runs, frames).catch(alarm);
}
