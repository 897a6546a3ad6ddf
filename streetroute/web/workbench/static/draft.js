// The form as it is filled in. Every edit is saved in the folder at once.
import { call } from "./calls.js";
import { alarm } from "./parts.js";

// What /api/start gives: `setup`, `forms`, `files`, `networks` and the limits.
export const bench = {};
const listeners = [];
let saving = null;
let unsaved = false;

export const onEdit = (listener) => listeners.push(listener);

// With `redraw`, the edit changes which fields there are, or the value of another field.
export function edited(redraw = false) {
  unsaved = true;
  saving ??= save();
  for (const listener of listeners) listener(redraw);
}

async function save() {
  while (unsaved) {
    unsaved = false;
    await call("PUT", "draft", bench.setup).catch(alarm);
  }
  saving = null;
}

addEventListener("pagehide", () => unsaved && call("PUT", "draft", bench.setup));

export function setValue(part, name, value, redraw = false) {
  if (value === "" || value === null) delete bench.setup[part][name];
  else bench.setup[part][name] = value;
  edited(redraw);
}

export async function chooseNetwork(name) {
  await saving;
  bench.setup = await call("PUT", "draft/network", { name });
  bench.networks = [...new Set([...bench.networks, name])];
  edited(true);
}

export async function upload(file, name = file.name) {
  if (file.size > bench.max_upload_bytes) throw new Error(`${name}: larger than the limit of ${uploadLimit()} for an upload`);
  const stored = await call("POST", `files?name=${encodeURIComponent(name)}`, file);
  bench.files = [...new Set([...bench.files, stored])];
  return stored;
}

export const uploadLimit = () => `${(bench.max_upload_bytes / 1e6).toLocaleString("en-US")} MB`;
export const shortName = (name) => String(name).replace(/^(files|maps)\/|\.streets$/g, "");
export const fieldOf = (part, name) => bench.forms[part].find((field) => field.name === name);

// The fields that have an effect on a setup.
export function fieldsOf(part, setup = bench.setup) {
  if (part === "generate") return setup.requests === null ? bench.forms.generate : [];
  const names = bench.forms.applies[`${setup.action} ${setup.sweep.mode} ${setup.requests === null ? "generated" : "table"}`];
  return bench.forms.settings.filter((field) => names.includes(field.name));
}
