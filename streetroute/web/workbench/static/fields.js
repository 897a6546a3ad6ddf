// A control for each field that forms.py describes. Values stay as typed: the server checks them.
import { bench, fieldsOf, setValue, shortName, upload, uploadLimit } from "./draft.js";
import { alarm, button, fold, h, select } from "./parts.js";
import { pickPoint } from "./setup_map.js";

export function valueText(field, value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map((each) => valueText(field, each)).join(", ");
  if (typeof value === "object") return Object.entries(value).map((pair) => pair.join("=")).join("\n");
  return field.kind === "file" ? shortName(value) : String(value);
}

// A button that adds a file to the folder.
export function uploader(id, text, uploaded) {
  const input = h("input", { type: "file", id, hidden: "", onchange: () => input.files.length && send(input.files[0]) });
  const opener = button(text, () => input.click(), { title: `At most ${uploadLimit()}` });
  async function send(file) {
    Object.assign(opener, { disabled: true, textContent: "Copying\u2026" });
    await upload(file).then(uploaded).catch(alarm);
    Object.assign(opener, { disabled: false, textContent: text });
    input.value = "";
  }
  return [opener, input];
}

const usual = (field) => (valueText(field, field.default) ? `Default (${valueText(field, field.default)})` : "Not set");
const words = (field) => field.words.map((word) => [word, word]);
const textBox = (id, field, value, set, more) => h("input", {
  id, type: "text", value: valueText(field, value), placeholder: valueText(field, field.default), autocomplete: "off",
  oninput: ({ target }) => set(target.value.trim()), ...more,
});

function unitText(field, value) {
  const seconds = field.unit === "s" ? Number(value || field.default) : 0;
  return seconds >= 120 ? `s = ${Number((seconds / 60).toFixed(1))} min` : field.unit;
}

const CONTROLS = {
  text: textBox,
  number(id, field, value, set) {
    const unit = h("span", "unit", unitText(field, value));
    const typed = (text) => {
      unit.textContent = unitText(field, text);
      set(text);
    };
    const input = textBox(id, field, value, typed, { inputmode: "decimal", placeholder: field.default ?? "not set" });
    const word = (text) => button(text, () => set(value === text ? "" : text, true), { id: `${id}-${text}`, "aria-pressed": String(value === text) });
    return [h("span", "with-unit", input, unit), field.words.map(word)];
  },
  choice: (id, field, value, set) => select({ id }, [["", usual(field)], ...words(field)], value ?? "", set),
  switch: (id, field, value, set) => select(
    { id }, [["", usual(field)], ["true", "yes"], ["false", "no"]], String(value ?? ""), (text) => set(text && text === "true"),
  ),
  file(id, field, value, set) {
    const files = [...new Set([...bench.files, ...(value && !field.words.includes(value) ? [value] : [])])];
    const options = [["", field.words.length ? usual(field) : "None"], ...words(field), ...files.map((name) => [name, shortName(name)])];
    return [select({ id }, options, value ?? "", (name) => set(name, true)), uploader(`${id}-upload`, "File\u2026", (name) => set(name, true))];
  },
  point: (id, field, value, set, part) => [
    textBox(id, field, value, set, { placeholder: "longitude, latitude" }),
    button("Click on the map", () => pickPoint(part, field.name), { id: `${id}-pick` }),
  ],
  pairs(id, field, value, set) {
    const pairs = (text) => text.split("\n").filter((line) => line.trim()).map((line) => line.trim());
    const oninput = ({ target }) => set(target.value.trim() && pairs(target.value));
    return h("textarea", { id, rows: 2, placeholder: "meaning=header, one a line", oninput }, Array.isArray(value) ? value.join("\n") : valueText(field, value));
  },
};

export function labelled(id, label, control, help, wide = false) {
  return h("div", wide ? "field wide-field" : "field", h("label", { for: id }, label), h("div", "control", control), help && h("small", null, help));
}

export function field(part, given) {
  const id = `${part}-${given.name}`;
  const swept = bench.setup.action === "sweep" && given.name in bench.setup.sweep.values;
  const set = (value, redraw) => setValue(part, given.name, value, redraw);
  const control = swept
    ? h("input", { id, type: "text", disabled: "", value: "varied in step 5" })
    : CONTROLS[given.kind](id, given, bench.setup[part][given.name], set, part);
  const made = labelled(id, given.label, control, given.help, ["point", "pairs"].includes(given.kind) || (given.kind === "file" && !given.words.length));
  if (!swept) made.dataset.flag = given.flag;
  return made;
}

export const grid = (...children) => h("div", "fields", children);

// Those of some fields that have an effect now.
export function some(part, names) {
  return grid(names.flatMap((name) => fieldsOf(part).filter((each) => each.name === name)).map((each) => field(part, each)));
}

// The fields that pass a test, folded away. The title counts those that are set, so that none acts unseen.
export function folded(title, part, test) {
  const fields = fieldsOf(part).filter(test);
  const count = h("small", { "data-counts": fields.map(({ name }) => name).join(" "), "data-part": part });
  return fields.length > 0 && fold([title, count], grid(fields.map((each) => field(part, each))));
}

export function countSet() {
  for (const count of document.querySelectorAll("[data-counts]")) {
    const set = count.dataset.counts.split(" ").filter((name) => name in bench.setup[count.dataset.part]).length;
    count.textContent = set ? `${set} set` : "";
  }
}

// A button that leads to the field whose flag a message names.
export function wayTo(message) {
  const flag = /--[a-z-]+/.exec(message)?.[0];
  const find = () => flag && document.querySelector(`[data-flag="${flag}"]`);
  return find() && button(`Go to \u201c${find().firstChild.textContent}\u201d`, () => {
    for (let up = find(); up; up = up.parentElement) if (up.tagName === "DETAILS") up.open = true;
    find().scrollIntoView({ block: "center" });
    find().querySelector("input, select, textarea").focus();
  }, { class: "link" });
}
