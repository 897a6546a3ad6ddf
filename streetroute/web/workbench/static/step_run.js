// Step 5: plan, simulate or sweep.
import { bench, edited, fieldOf, fieldsOf } from "./draft.js";
import { folded, grid, labelled, some } from "./fields.js";
import { button, byId, choices, fill, fold, h, note, select } from "./parts.js";

export const ACTIONS = { plan: "Plan", simulate: "Simulate", sweep: "Sweep" };
export const RUN_GROUPS = ["Solver", "Live service", "Chance"];
const MEANINGS = {
  plan: "All trips are booked ahead. The planner looks for the best routes for the whole day.",
  simulate: "Riders ask one by one, and get an answer at once, with no knowledge of those still to come.",
  sweep: "Try every combination of some values, each beside door-to-door service, and find the smallest fleet that is enough.",
};

function sweepForm() {
  const { sweep } = bench.setup;
  const change = (name, redraw) => (value) => {
    sweep[name] = value === "" ? null : value;
    edited(redraw);
  };
  const box = (id, value, set, more) => h("input", { id, type: "text", value: value ?? "", oninput: ({ target }) => set(target.value.trim()), ...more });
  function row([name, values]) {
    const { label, unit } = fieldOf("settings", name) ?? fieldOf("generate", name) ?? { label: name };
    const set = (text) => change("values")({ ...sweep.values, [name]: text.split(/[\s,;]+/).filter(Boolean) });
    const remove = () => change("values", true)(Object.fromEntries(Object.entries(sweep.values).filter(([other]) => other !== name)));
    const control = [box(`sweep-${name}`, values.join(", "), set, { placeholder: "values, parted by commas" }), button("Remove", remove, { "aria-label": `Do not vary ${label}` })];
    const made = labelled(`sweep-${name}`, `${label} to try${unit ? `, in ${unit}` : ""}`, control, "", true);
    made.dataset.flag = `--${name.replaceAll("_", "-")}`;
    return made;
  }
  const variable = ({ name, kind, words }) => !(name in sweep.values) && (kind === "number" || kind === "switch" || words.length);
  const others = [...fieldsOf("settings"), ...fieldsOf("generate")].filter(variable).map(({ name, label }) => [name, label]);
  function add(name) {
    const value = bench.setup.settings[name] ?? bench.setup.generate[name];
    change("values", true)({ ...sweep.values, [name]: value === undefined ? [] : [value] });
    byId(`sweep-${name}`).focus();
  }
  return [
    grid(
      Object.entries(sweep.values).map(row),
      labelled("sweep-add", "Vary something else", select({ id: "sweep-add" }, [["", "Choose a setting"], ...others.sort((a, b) => a[1].localeCompare(b[1]))], "", add), "", true),
      labelled("sweep-mode", "Each run is", select({ id: "sweep-mode" }, [["simulate", "simulated"], ["plan", "planned"]], sweep.mode, change("mode", true))),
      labelled("sweep-target", "Share to serve", box("sweep-target", sweep.target_share, change("target_share"), { placeholder: "0.95" })),
    ),
    fold("This computer", grid(labelled("sweep-workers", "Runs at a time", box("sweep-workers", sweep.workers, change("workers")), "Else one for each core."))),
  ];
}

export function drawRunStep() {
  const { action } = bench.setup;
  function choose(next) {
    bench.setup.action = next;
    edited(true);
  }
  fill(
    byId("step-run"),
    choices("action", ACTIONS, action, choose), note(MEANINGS[action]),
    action === "sweep" && sweepForm(),
    some("settings", action === "sweep" && "seed" in bench.setup.sweep.values ? [] : ["seed"]),
    folded("The solver", "settings", ({ group }) => group === "Solver"),
    folded("Dispatch, fares and riders\u2019 behaviour", "settings", ({ group }) => group === "Live service"),
  );
}
