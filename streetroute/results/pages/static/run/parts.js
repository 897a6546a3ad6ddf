// What the scenes share. A scene is what the map and its panel show: {title, about, layers, key, details, extent}.
const [INK, BLUE, ORANGE, RED] = ["#1d2733", "#0067a5", "#e69f00", "#b3360b"];
const LOOKS = {
  origin: { radius: 4, colour: "#fff", rim: INK, rimWidth: 2 },
  destination: { shape: "square", radius: 4, colour: INK },
  start: { shape: "star", radius: 9, colour: INK },
  unserved: { shape: "cross", radius: 6, colour: RED, rimWidth: 1 },
  walk: { colour: INK, width: 2, dash: [2, 3] },
  area: { colour: "#7b3fa0", width: 2, dash: [9, 5] },
};

const points = (items, look = {}) => ({ kind: "points", items, ...look });
const lines = (items, look = {}) => ({ kind: "lines", items, ...look });
const AREA = { kind: "polygons", ...LOOKS.area, inert: true, items: data.area.map((rings) => ({ rings })) };
const withArea = (layers) => ({ area: AREA, ...layers });
const note = (text) => element("p", { class: "note" }, text);
const link = (text, onclick) => element("button", { type: "button", class: "link", onclick }, text);
const riderLink = (rider) => link(rider.id, () => choose({ rider }));
const shuttleLink = (shuttle) => link(shuttle.id, () => choose({ shuttle }));
const placeLink = (name, positions) => (map ? link(name, () => showOnMap(positions)) : name);
const joined = (nodes, between) => nodes.flatMap((node, at) => (at ? [between, node] : [node]));

function lineIcon({ colour, width, dash }) {
  const icon = element("i");
  icon.style.borderTop = `${width}px ${!dash ? "solid" : dash[0] > 2 ? "dashed" : "dotted"} ${colour}`;
  return icon;
}

// Rows are lists of cells, and a cell is text, a node or a list of them.
function tableOf(headers, rows, kind = "figures") {
  const row = (name, cells) => element("tr", {}, ...cells.map((cell) => element(name, {}, ...[cell].flat())));
  return element("table", { class: kind }, element("thead", {}, row("th", headers)), element("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

function panelOf({ title, about, key = [], details = [] }) {
  const entries = [...key, ...(data.area.length ? [[lineIcon(LOOKS.area), "service area"]] : [])].map(([icon, text]) => element("span", {}, icon, text));
  return [element("h3", {}, title), ...(about ? [note(about)] : []), element("div", { class: "key" }, ...entries), ...details];
}

function partyText({ seats, wheelchairs }) {
  const needs = [seats && counted(seats, "seat"), wheelchairs && counted(wheelchairs, "wheelchair")];
  return seats > 1 || wheelchairs ? ` (${needs.filter(Boolean).join(", ")})` : "";
}

function riderTitle(rider) {
  if (!rider.shuttle) return `${rider.id}: not served\n${data.reasons[rider.reason]}`;
  return `${rider.id}${partyText(rider)}\nGets on ${rider.shuttle.id} at ${clockText(rider.boards.leave, true)}, after ${minutes(rider.wait)}\n`
    + `Arrives at ${clockText(rider.arrival, true)}`;
}

function callTitle({ shuttle, number, leave, on, off, leaving }) {
  const names = (verb, party) => (party.length ? `\n${verb}: ${party.slice(0, 8).map((rider) => rider.id).join(", ")}${party.length > 8 ? ", \u2026" : ""}` : "");
  return `${shuttle.id} leaves stop ${number} at ${clockText(leave, true)} with ${leaving} aboard${names("Off", off)}${names("On", on)}`;
}
