// The view in which a scenario is set up.
import { call } from "./calls.js";
import { bench, edited, onEdit, setValue } from "./draft.js";
import { countSet, folded, some, wayTo } from "./fields.js";
import { button, byId, errorBox, fill, h } from "./parts.js";
import { areaState, drawArea, showInputs } from "./setup_map.js";
import { drawMapStep, OF_THE_BUILD, resumeImport } from "./step_map.js";
import { drawRunStep, RUN_GROUPS } from "./step_run.js";
import { drawTripsStep, preview, refresh } from "./step_trips.js";

const PLACES = ["service_area", "depot"];
const FIRST = ["vehicles", "capacity", "max_walk", "max_wait", "traffic", "cost_per_hour"];
const TITLES = { Streets: "Speeds and stops", Cost: "What counts as best", Money: "More rates" };
const VERBS = { plan: "Plan the routes", simulate: "Simulate", sweep: "Run the sweep" };
const PAUSE_MS = 350;
const refusal = h("div", { id: "refusal" });
let waiting;
let started = false;

function drawAreaStep() {
  const drawn = "service_area" in bench.setup.settings;
  const buttons = [button(drawn ? "Draw it again" : "Draw the area on the map", drawArea), drawn && button("Use the whole map", () => setValue("settings", "service_area", null, true))];
  fill(byId("step-area"), h("div", "control", buttons), some("settings", PLACES), areaState);
}

// Any setting that no other step shows stands here, so a new one needs no line in the page.
function drawServiceStep() {
  const elsewhere = [...PLACES, ...FIRST, ...OF_THE_BUILD];
  const groups = new Set(bench.forms.settings.map(({ group }) => group).filter((group) => ![...RUN_GROUPS, "Reading tables"].includes(group)));
  const more = (title) => folded(TITLES[title] ?? title, "settings", ({ name, group }) => group === title && !elsewhere.includes(name));
  fill(byId("step-service"), some("settings", FIRST), [...groups].map(more));
}

const refuse = (message) => fill(refusal, message && errorBox(message, " ", wayTo(message)));

async function launch({ currentTarget }) {
  if (bench.setup.requests === "") return refuse("choose a table of trips in step 3, or generate them");
  currentTarget.disabled = true;
  await call("POST", "scenarios", bench.setup).then((number) => (location.hash = `scenario/${number}`), (error) => refuse(error.message));
  currentTarget.disabled = false;
}

function drawLaunch() {
  function oninput({ target }) {
    bench.setup.name = target.value;
    edited();
  }
  const name = h("input", { id: "name", type: "text", maxlength: 200, value: bench.setup.name, placeholder: "A name for this scenario", "aria-label": "A name for this scenario", oninput });
  fill(byId("launch"), refusal, h("div", "control", name, button(VERBS[bench.setup.action], launch, { id: "go", class: "primary" })));
}

function draw() {
  for (const step of [drawMapStep, drawAreaStep, drawTripsStep, drawServiceStep, drawRunStep, drawLaunch, countSet]) step();
}

// A value that is refused stands by the button, wherever its field is. A fault of the trips stands in their step.
async function check() {
  await refresh();
  const refused = preview.state === "failed" && !preview.id;
  if (!preview.busy) refuse(refused && preview.error);
  if (refused) fill(byId("trips-seen"));
  const flag = refused && /--[a-z-]+/.exec(preview.error)?.[0];
  for (const field of document.querySelectorAll("[data-flag]")) field.classList.toggle("refused", field.dataset.flag === flag);
}

export function showSetup() {
  if (started) return;
  started = true;
  onEdit((redraw) => {
    (redraw ? draw : countSet)();
    clearTimeout(waiting);
    waiting = setTimeout(check, redraw ? 0 : PAUSE_MS);
  });
  draw();
  showInputs();
  check();
  if (bench.importing) resumeImport(bench.importing);
}
