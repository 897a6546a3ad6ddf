// Step 1: a map of the folder, a file, or a place by its name.
import { Step } from "./calls.js";
import { bench, chooseNetwork, shortName, uploadLimit } from "./draft.js";
import { countSet, folded, grid, labelled, uploader } from "./fields.js";
import { alarm, button, byId, choices, fill, h, note, select, showStep } from "./parts.js";
import { map } from "./setup_map.js";

const POLICY = "https://operations.osmfoundation.org/policies/nominatim/";
export const OF_THE_BUILD = ["profile", "driving_side", "private_roads"];
const [facts, matches, importState] = [h("div", { id: "map-facts" }), h("div", { id: "matches" }), h("div", { id: "import-state" })];
const typed = { place: "", searched: "", radius: "", bbox: "" };
let way = "saved";
let shownName;

const streets = new Step((step) => {
  if (!step.busy) map.setBase(step.result?.base ?? null);
  showStep(facts, step, (found) => found && note(
    `${found.source}: ${figure(found.road_km)} km of road and ${figure(found.stops)} possible stops. `,
    `Traffic keeps to the ${found.left_hand ? "left" : "right"}.`,
  ));
});
const search = new Step((step) => showStep(matches, step, (found) => found && h("ol", "matches", found.map(matchRow))));
const importing = new Step((step) => showStep(importState, step));

// The outline of a match, so that two places of one name can be told apart.
function thumbnail({ boundary, point }) {
  const canvas = h("canvas", { width: 96, height: 96, "aria-hidden": "true" });
  const rings = (boundary ?? []).flat().map((ring) => ring.map(([lon, lat]) => [lon * Math.cos((point[1] * Math.PI) / 180), -lat]));
  const ends = (axis) => rings.flat().reduce(([low, high], at) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]);
  const [[left, right], [top, bottom]] = [ends(0), ends(1)];
  const scale = 88 / Math.max(right - left, bottom - top);
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#8fb9d4" });
  if (!rings.length) pen.arc(48, 48, 8, 0, 7);
  for (const ring of rings) ring.forEach(([x, y], at) => pen[at ? "lineTo" : "moveTo"](48 + (x - (left + right) / 2) * scale, 48 + (y - (top + bottom) / 2) * scale));
  pen.fill("evenodd");
  return canvas;
}

function matchRow(match) {
  const size = match.boundary ? `${figure(match.square_km, match.square_km < 1 ? 3 : 1)} km\u00b2` : "no boundary, so give a radius";
  const take = () => startImport({ place: typed.searched, area: { match: match.number, radius: typed.radius || null } });
  const kind = match.kind.replace("=", ", ").replaceAll("_", " ");
  return h("li", null, thumbnail(match), h("div", null, match.name, h("small", null, [kind, size].filter(Boolean).join("; "))), button("Import", take));
}

function startImport(source) {
  if (!importing.busy) return afterImport(importing.start("import", { settings: bench.setup.settings, ...source }));
}

async function afterImport(done) {
  if (!(await done)) return;
  way = "saved";
  await chooseNetwork(importing.result);
}

export const resumeImport = (job) => afterImport(importing.follow(job));

const box = (name, more) => h("input", { id: `import-${name}`, type: "text", value: typed[name], oninput: ({ target }) => (typed[name] = target.value.trim()), ...more });

function byName() {
  function onsubmit(event) {
    event.preventDefault();
    if (!search.busy) search.start("search", { name: (typed.searched = typed.place) });
  }
  const policy = h("a", { href: POLICY, target: "_blank", rel: "noreferrer" }, "usage policy");
  return [
    h("p", "policy", "Names are looked up with OpenStreetMap\u2019s Nominatim, which runs on donated servers. Read its ", policy,
      " before you search: at most one search a second, and none in bulk. Nothing is sent until you press Search. For many areas or large ones, use a file."),
    h("form", { onsubmit }, grid(
      labelled("import-place", "Place or address", [box("place", { placeholder: "State College, Pennsylvania", autocomplete: "off" }), h("button", { type: "submit" }, "Search")], "", true),
      labelled("import-radius", "Radius in metres, if you want a circle round the place", box("radius", { inputmode: "decimal" }), "", true),
    )),
    matches,
  ];
}

function fromFile() {
  const take = (file) => startImport({ file, area: { bbox: typed.bbox ? typed.bbox.split(",") : null } });
  return [
    grid(labelled("import-bbox", "Keep only this box, if the file is large", box("bbox", { placeholder: "west, south, east, north" }), "", true)),
    h("div", "control", uploader("map-upload", "Choose a map file\u2026", take)),
    note(`An OpenStreetMap extract (.osm.pbf or .osm), an osmnx GraphML file or a saved network, of at most ${uploadLimit()}.`),
  ];
}

function saved() {
  const names = [...new Set([...bench.networks, bench.setup.network])];
  const options = names.map((name) => [name, name === "helsinki" ? "Central Helsinki (bundled)" : shortName(name)]);
  return h("div", "control", select({ id: "network", "aria-label": "Map" }, options, bench.setup.network, (name) => chooseNetwork(name).catch(alarm)));
}

export function drawMapStep() {
  function choose(next) {
    way = next;
    drawMapStep();
    countSet();
  }
  fill(
    byId("step-map"),
    choices("way", { saved: "Saved maps", file: "From a file", name: "By name" }, way, choose),
    { saved, file: fromFile, name: byName }[way](), importState, facts,
    folded("Street rules", "settings", ({ name }) => OF_THE_BUILD.includes(name)),
  );
  if (shownName !== bench.setup.network) streets.start("streets", { name: (shownName = bench.setup.network) });
}
