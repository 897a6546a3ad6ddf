// Step 3: a table of trips or generated ones, and what the server makes of them.
import { Step } from "./calls.js";
import { bench, edited, setValue, shortName, uploadLimit } from "./draft.js";
import { folded, grid, labelled, some, uploader } from "./fields.js";
import { button, byId, choices, counted, fill, fold, h, note, select, showStep, table } from "./parts.js";
import { showTrips } from "./setup_map.js";

const FIRST = ["riders", "duration", "hours", "ends", "day", "hub"];
// In pairs, as the form has two columns.
const USUAL_MEANINGS = ["id", "request_time", "origin_lon", "origin_lat", "destination_lon", "destination_lat"];
const [NONE, AUTOMATIC] = ["none", "automatic"];
const columns = h("div", { id: "columns" });
let headersOf;
let lastTable = "";

const headers = new Step(drawColumns);
export const preview = new Step((step) => {
  showStep(byId("trips-seen"), step, (seen) => (seen ? described(seen) : step.state === "cancelled" && button("Read the trips", refresh)));
  if (step.busy) return;
  if (step.state === "failed" && step.error.includes("--column")) byId("trips-seen").append(note("Here, choose it under \u201cHow its columns are read\u201d."));
  if (step.result?.times) plotTimes(step.result);
  showTrips(step.result);
  drawColumns();
});

export function refresh() {
  const { requests, settings: { encoding } } = bench.setup;
  if (headersOf !== `${requests} ${encoding}`) requests ? headers.start("headers", { name: requests, encoding }) : headers.clear();
  headersOf = `${requests} ${encoding}`;
  return requests === "" ? preview.clear() : preview.start("trips", bench.setup);
}

function described(seen) {
  const all = seen.usable === seen.rows;
  const what = bench.setup.requests === null ? "generated trip" : "row";
  const more = seen.fault_count - seen.faults.length;
  return [
    h("p", all ? "good" : "mixed", all ? `All ${counted(seen.rows, what)} can be used.` : `${figure(seen.usable)} of ${counted(seen.rows, what)} can be used.`),
    !all && h("ul", "reasons", seen.reasons.map(([reason, count]) => h("li", null, h("b", null, figure(count)), reason))),
    seen.faults.length > 0 && fold("The rows that cannot be used", table(["Row", "Id", "Why"], seen.faults, "faults"), more > 0 && note(`And ${figure(more)} more, which a run lists in riders.csv.`)),
    seen.times && h("div", { id: "times" }),
  ];
}

function plotTimes({ times, by_the_clock: byTheClock }) {
  const two = (count) => String(Math.floor(count)).padStart(2, "0");
  const clock = { title: "time of day", format: (minutes) => `${two((minutes / 60) % 24)}:${two(minutes % 60)}` };
  const x = { min: times.x[0] - times.width / 2, max: times.x.at(-1) + times.width / 2, steps: [1, 2, 5, 10, 15, 30, 60, 120, 180, 360] };
  plot("times", { x: { ...x, ...(byTheClock ? clock : { title: "minutes from the start" }) }, y: { title: "trips", whole: true }, series: [{ kind: "bars", ...times }] });
}

// The user's own choices, whether they were made here or typed as lines.
function named() {
  const given = bench.setup.settings.column ?? {};
  return Array.isArray(given) ? Object.fromEntries(given.map((line) => line.split(/=(.*)/, 2))) : given;
}

function drawColumns() {
  if (!bench.setup.requests || !headers.result) return fill(columns);
  const [readAs, own] = [preview.result?.read_as ?? {}, named()];
  function row(meaning) {
    function choose(value) {
      const next = { ...own, [meaning]: value === NONE ? "" : value.slice(1) };
      if (value === AUTOMATIC) delete next[meaning];
      setValue("settings", "column", Object.keys(next).length ? next : null, true);
    }
    const automatic = meaning in own || !preview.result ? "Automatic" : readAs[meaning] ?? "Not in the table";
    const options = [[AUTOMATIC, automatic], [NONE, "Leave out"], ...headers.result.map((header) => [`=${header}`, header])];
    const id = `column-${meaning}`;
    return labelled(id, meaning, select({ id }, options, meaning in own ? (own[meaning] ? `=${own[meaning]}` : NONE) : AUTOMATIC, choose));
  }
  const inUse = (meaning) => USUAL_MEANINGS.includes(meaning) || meaning in readAs || meaning in own;
  const unread = preview.result?.unread ?? [];
  fill(
    columns,
    h("h3", null, "How its columns are read"), grid([...new Set([...USUAL_MEANINGS, ...bench.forms.meanings])].filter(inUse).map(row)),
    unread.length > 0 && note(`Not read: ${unread.join(", ")}.`),
    fold("Other columns", grid(bench.forms.meanings.filter((meaning) => !inUse(meaning)).map(row))),
  );
}

function useTable(name) {
  // The names of one table's columns would be an error in the next.
  lastTable = bench.setup.requests || lastTable;
  if (name && name !== lastTable) delete bench.setup.settings.column;
  bench.setup.requests = name;
  edited(true);
}

function tableForm() {
  const { requests } = bench.setup;
  const options = [["", "Choose a table"], ...[...new Set([...bench.files, requests])].filter(Boolean).map((name) => [name, shortName(name)])];
  const example = h("a", { href: "example-trips.csv", download: "" }, "An example for Helsinki");
  return [
    h("div", "control", select({ id: "requests", "aria-label": "Table of trips" }, options, requests, useTable), uploader("requests-upload", "Add a file\u2026", useTable)),
    note(`CSV, Excel, Parquet or GeoJSON of at most ${uploadLimit()}, with a row for each trip. `, example, "."),
    columns,
    folded("Time span, sample, zones and formats", "settings", ({ group }) => group === "Reading tables"),
  ];
}

function generatorForm() {
  const { generate } = bench.setup;
  const hidden = generate.day ? "duration" : "hours";
  const first = FIRST.filter((name) => name !== hidden || name in generate);
  return [some("generate", first), folded("More about the generated trips", "generate", ({ name }) => !FIRST.includes(name))];
}

export function drawTripsStep() {
  const generated = bench.setup.requests === null;
  const choose = (kind) => (kind === "generated") !== generated && useTable(kind === "generated" ? null : lastTable);
  fill(byId("step-trips"), choices("demand", { generated: "Generate them", table: "From a table" }, generated ? "generated" : "table", choose), generated ? generatorForm() : tableForm());
  drawColumns();
}
