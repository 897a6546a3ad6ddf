// The small pieces that every view is made of. Text is always set as text.

export const byId = (id) => document.getElementById(id);
const kept = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// As `element`, but a class may be given alone, and what is false or missing is left out.
export function h(name, attributes, ...children) {
  const given = Object.entries(typeof attributes === "string" ? { class: attributes } : attributes ?? {});
  return element(name, Object.fromEntries(given.filter(([, value]) => value !== false && value !== undefined)), ...kept(children));
}

// Replace a frame's content, and keep the keyboard on the control of the same id.
export function fill(frame, ...children) {
  const focused = frame.contains(document.activeElement) && document.activeElement.id;
  frame.replaceChildren(...kept(children));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

export const button = (text, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, text);
export const note = (...children) => h("p", "note", children);
export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
export const errorBox = (text, ...more) => h("p", { class: "error", role: "alert" }, h("b", null, "Error: "), text, more);
export const warningBoxes = (texts = []) => texts.map((text) => h("p", "warning", h("b", null, "Warning: "), text));

export function table(headers, rows, kind = "") {
  const head = h("tr", null, headers.map((header) => h("th", null, header)));
  const body = rows.map((row) => h("tr", null, row.map((cell) => h("td", null, cell))));
  return h("div", `scroll ${kind}`, h("table", null, h("thead", null, head), h("tbody", null, body)));
}

export function choices(id, options, chosen, choose) {
  const one = ([value, text]) => button(text, () => choose(value), { id: `${id}-${value}`, "aria-pressed": String(value === chosen) });
  return h("div", { class: "choices", role: "group" }, Object.entries(options).map(one));
}

export function select(attributes, options, chosen, choose) {
  const made = h("select", { ...attributes, onchange: () => choose(made.value) }, options.map(([value, text]) => h("option", { value }, text)));
  made.value = chosen;
  return made;
}

const unfolded = new Set();
export function fold(title, ...children) {
  const ontoggle = () => unfolded[made.open ? "add" : "delete"](key);
  const key = [title].flat()[0];
  const made = h("details", { ontoggle, open: unfolded.has(key) && "" }, h("summary", null, title), children);
  return made;
}

// A bar that is measured if the words say "3 of 8". It is mended in place, so that a click on Cancel is never lost.
export function progressBar(cancel) {
  const [bar, words] = [h("progress"), h("span")];
  const made = h("div", { class: "working", role: "status" }, h("div", null, words, bar), cancel && button("Cancel", cancel));
  made.say = (text) => {
    const [, done, total] = (/([\d,]+) of ([\d,]+)/.exec(text) ?? []).map((count) => Number(count.replaceAll(",", "")));
    if (total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    words.textContent = text;
    return made;
  };
  return made;
}

// Show a Step in a frame: its progress, or else its messages and what `content` makes of its result.
export function showStep(frame, step, content = () => null) {
  if (step.busy) {
    if (!frame.firstChild?.say) fill(frame, progressBar(() => step.cancel()));
    return frame.firstChild.say(step.progress || "Waiting");
  }
  fill(frame, step.state === "failed" && errorBox(step.error), step.state === "cancelled" && note("Cancelled."), content(step.result), warningBoxes(step.warnings));
}

export function alarm(error) {
  fill(byId("alarm"), h("span", null, h("b", null, "Error: "), error.message), button("Close", () => (byId("alarm").hidden = true)));
  byId("alarm").hidden = false;
}
