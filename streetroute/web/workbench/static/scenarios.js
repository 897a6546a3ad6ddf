// The list of scenarios, and the view of one.
import { call } from "./calls.js";
import { bench, edited, shortName } from "./draft.js";
import { alarm, button, byId, counted, errorBox, fill, fold, h, note, progressBar, warningBoxes } from "./parts.js";
import { ACTIONS } from "./step_run.js";

const STATES = {
  cancelled: "It was cancelled.",
  stopped: "The workbench was closed before it finished.",
};
const DOWNLOADS = {
  "results/report.html": "Report",
  "results/routes.geojson": "Routes, GeoJSON",
  "results/riders.csv": "Riders, CSV",
  "results/results.csv": "Runs, CSV",
  "results/run-sheets.html": "Drivers\u2019 sheets",
  "settings.toml": "Settings, TOML",
  "study.toml": "Study, TOML",
  "command.txt": "Command",
};
const POLL_MS = 500;
const [ticked, bars] = [new Set(), new Map()];
let polling;
let redraw = () => {};

export let scenarios = [];
const isBusy = ({ state }) => state === "waiting" || state === "running";
export const nameOf = ({ number, setup }) => setup?.name || `Scenario ${number}`;
export const fileUrl = (number, name) => `api/scenarios/${number}/files/${name}`;

// Fetch the list, and again while anything runs. A view is redrawn only if more than the progress has changed.
export async function update() {
  const before = scenarios;
  try {
    scenarios = await call("GET", "scenarios");
  } finally {
    clearTimeout(polling);
    if (scenarios.some(isBusy)) polling = setTimeout(() => update().catch(alarm), POLL_MS);
  }
  const running = scenarios.filter(isBusy);
  fill(byId("to-scenarios"), "Scenarios", scenarios.length > 0 && h("small", { class: running.length > 0 && "busy", title: `${running.length} under way` }, scenarios.length));
  for (const scenario of running) barOf(scenario);
  redraw(before);
}

// Draw now, and whenever the scenarios that pass a test change.
export function watch(draw, test = () => true) {
  const gist = (list) => JSON.stringify(list.filter(test).map((each) => ({ ...each, progress: null })));
  redraw = (before) => gist(before) !== gist(scenarios) && draw();
  draw();
}

const act = (method, path, body) => call(method, `scenarios/${path}`, body).then(update).catch(alarm);

function barOf({ number, state, progress }) {
  if (!bars.has(number)) bars.set(number, progressBar(() => act("POST", `${number}/cancel`)));
  return bars.get(number).say(state === "waiting" ? "Waiting for its turn" : progress);
}

export function origin({ setup, created }) {
  const when = new Date(created).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const kind = { plan: "Plan", simulate: "Simulation" }[setup.action] ?? ACTIONS[setup.action];
  return [kind, shortName(setup.network), setup.requests === null ? "generated trips" : shortName(setup.requests), when].join(" \u00b7 ");
}

function status(scenario) {
  if (isBusy(scenario)) return barOf(scenario);
  return scenario.error ? errorBox(scenario.error) : scenario.state in STATES && h("p", "mixed", STATES[scenario.state]);
}

export function warningsOf({ warnings = [] }, mostShown) {
  return warnings.length > mostShown ? fold(counted(warnings.length, "warning"), warningBoxes(warnings)) : warningBoxes(warnings);
}

function actions(scenario) {
  const { number, setup, state } = scenario;
  function edit() {
    bench.setup = { ...structuredClone(setup), name: "" };
    edited(true);
    location.hash = "setup";
  }
  function rename() {
    const name = prompt("A name for this scenario", setup.name);
    if (name !== null) act("PUT", `${number}/name`, { name });
  }
  async function remove() {
    if (!confirm(`Delete \u201c${nameOf(scenario)}\u201d and its results?`)) return;
    location.hash = "scenarios";
    ticked.delete(number);
    await act("DELETE", number);
  }
  const again = setup && !isBusy(scenario) && state !== "done" && button("Run again", () => act("POST", `${number}/run`));
  return h("div", "control", again, setup && [button("Edit a copy", edit), button("Rename", rename)], button("Delete", remove));
}

export function drawList() {
  const done = scenarios.filter(({ state }) => state === "done").map(({ number }) => number);
  const chosen = () => (done.some((number) => ticked.has(number)) ? done.filter((number) => ticked.has(number)) : done.slice(-4));
  const compare = button("", () => (location.hash = `compare/${chosen().join(",")}`), { id: "compare", class: "primary" });
  function offer() {
    const some = done.some((number) => ticked.has(number));
    Object.assign(compare, { disabled: chosen().length < 2, textContent: some ? `Compare the ${chosen().length} ticked` : done.length > 4 ? "Compare the last four" : "Compare" });
  }
  function card(scenario) {
    const { number } = scenario;
    const onchange = ({ target }) => offer(ticked[target.checked ? "add" : "delete"](number));
    const tick = h("input", { type: "checkbox", onchange, "aria-label": `Compare ${nameOf(scenario)}`, checked: ticked.has(number) && "", disabled: !done.includes(number) && "" });
    const title = h("h2", null, h("a", { href: `#scenario/${number}` }, nameOf(scenario)));
    return h("li", null, tick, h("div", null, title, scenario.setup && note(origin(scenario)), scenario.answer && h("p", null, scenario.answer), warningsOf(scenario, 0), status(scenario)), actions(scenario));
  }
  offer();
  fill(
    byId("view"),
    h("div", "heading", h("div", null, h("h1", null, "Scenarios"), note(`Kept in ${bench.folder}`)), scenarios.length > 0 && compare),
    scenarios.length ? h("ul", "scenarios", scenarios.toReversed().map(card)) : h("p", "empty", "Every run is kept here. ", h("a", { href: "#setup" }, "Set up the first one"), "."),
  );
}

function repeating({ number, setup }, { toml, command, place }) {
  const timed = setup.action === "plan" && "time_limit" in setup.settings;
  return fold(
    "Repeat this run in a terminal",
    note(`Run this in ${place}, or where you unpack \u201cEverything, ZIP\u201d. `, timed && "With a time limit, a plan that is not proven optimal may come out differently."),
    h("pre", { id: "command" }, command), h("pre", { id: `toml-${number}` }, toml),
  );
}

export async function drawScenario(number) {
  const scenario = scenarios.find((each) => each.number === number);
  if (!scenario) return fill(byId("view"), h("p", "empty", `There is no scenario ${number}.`));
  const downloads = scenario.setup && !isBusy(scenario) && (await call("GET", `scenarios/${number}`));
  if (location.hash !== `#scenario/${number}`) return;
  const link = (text, href, more) => h("a", { class: "download", href, download: "", ...more }, text);
  const files = Object.entries(DOWNLOADS).filter(([name]) => downloads?.files?.includes(name));
  const report = `api/scenarios/${number}/pages/report.html`;
  const { state } = scenario;
  const alone = h("a", { href: report, target: "_blank" }, "Open the report alone, to print it");
  fill(
    byId("view"),
    h("div", "heading", h("div", null, h("h1", null, nameOf(scenario)), scenario.setup && note(origin(scenario))), actions(scenario)),
    status(scenario),
    isBusy(scenario) && note("The run goes on if you leave this page. Meanwhile you can ", h("a", { href: "#setup" }, "set up another"), "."),
    warningsOf(scenario, 2),
    downloads && h("div", "downloads", h("b", null, "Download"), files.map(([name, text]) => link(text, fileUrl(number, name))), link("Everything, ZIP", `api/scenarios/${number}/zip`), state === "done" && alone),
    downloads && repeating(scenario, downloads),
    state === "done" && h("iframe", { id: "report", src: report, title: "The report" }),
  );
}
