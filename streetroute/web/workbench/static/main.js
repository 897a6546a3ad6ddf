// The address names the view, so a reload comes back to it.
import { call } from "./calls.js";
import { drawComparison } from "./compare.js";
import { bench } from "./draft.js";
import { alarm, byId } from "./parts.js";
import { drawList, drawScenario, update, watch } from "./scenarios.js";
import { showSetup } from "./setup.js";

async function show() {
  watch(() => {});
  await update();
  const [name, rest = ""] = location.hash.slice(1).split("/");
  const numbers = rest.split(",").map(Number);
  const draw = {
    scenarios: () => watch(drawList),
    scenario: () => watch(() => drawScenario(numbers[0]).catch(alarm), ({ number }) => number === numbers[0]),
    compare: () => watch(() => drawComparison(numbers), ({ number }) => numbers.includes(number)),
  }[name];
  byId("setup").hidden = Boolean(draw);
  byId("view").hidden = !draw;
  byId("view").replaceChildren();
  byId("to-setup").ariaCurrent = draw ? null : "page";
  byId("to-scenarios").ariaCurrent = draw ? "page" : null;
  scrollTo(0, 0);
  (draw ?? showSetup)();
}

try {
  Object.assign(bench, await call("GET", "start"));
  addEventListener("hashchange", () => show().catch(alarm));
  await show();
} catch (error) {
  alarm(error);
}
