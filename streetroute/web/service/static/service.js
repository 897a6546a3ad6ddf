// What the operator's and the driver's page share: the key, calls, polling and words.
"use strict";
const byId = (id) => document.getElementById(id);
const quoted = encodeURIComponent;
// Times come in the zone of the map, which need not be the browser's.
const clockTime = (time) => time.slice(11, 16);
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const button = (text, onclick, more = {}) => element("button", { type: "button", onclick, ...more }, text);
let key = "";

async function call(method, path, body) {
  const headers = { Authorization: `Bearer ${key}`, ...(body && { "Content-Type": "application/json" }) };
  const sent = { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(30_000) };
  const answer = await fetch(path, sent).catch(() => null);
  const content = await answer?.json().catch(() => null);
  if (!content) throw new Error("The server does not answer. What is shown may be out of date.");
  if (!answer.ok) throw Object.assign(new Error(content.detail), { status: answer.status });
  return content;
}

function showTrouble(text) {
  Object.assign(byId("trouble"), { textContent: text, hidden: !text });
}

// Replace an element's children only if what they show has changed, so that a tap is not lost to a redraw.
const shown = new WeakMap();
function fill(parent, about, children) {
  const now = JSON.stringify(about);
  if (shown.get(parent) !== now) parent.replaceChildren(...children().filter(Boolean));
  shown.set(parent, now);
}

// Runs `refresh` now and then, and after each action. They take turns, so an old answer never replaces a new one.
function poller(refresh, everyMs) {
  let [turn, busy, quietUntil] = [Promise.resolve(), false, 0];
  const inTurn = (work) => (turn = turn.then(work).catch((error) => showTrouble(error.message)));
  const look = async () => {
    await refresh();
    if (Date.now() > quietUntil) showTrouble("");
  };
  const poll = async () => {
    if (!document.hidden) await inTurn(look);
    setTimeout(poll, everyMs);
  };
  setTimeout(poll);
  return async function act(action) {
    if (busy) return;
    [busy, quietUntil] = [true, Date.now() + 6000];
    await inTurn(async () => {
      await action();
      quietUntil = 0;
      await look();
    });
    busy = false;
  };
}

// The key comes from a link's fragment, which browsers do not send, or from the form. `begin` gets its holder.
function signIn(storage, name, fits, begin) {
  const enter = async (given) => {
    key = given;
    try {
      if (!/^[ -~]+$/.test(key)) throw new Error("This key is not known.");
      const { vehicle } = await call("GET", "v1/key");
      if (!fits(vehicle)) throw new Error(`This page needs the ${name}'s key.`);
      storage.setItem(name, key);
      const base = await call("GET", "v1/map");
      showTrouble("");
      [byId("sign-in").hidden, byId("work").hidden] = [true, false];
      begin(new StreetMap(byId("map"), base), vehicle);
    } catch (error) {
      showTrouble(error.message);
      byId("sign-in").hidden = false;
    }
  };
  byId("sign-in").addEventListener("submit", (event) => {
    event.preventDefault();
    enter(byId("key").value.trim());
  });
  addEventListener("hashchange", () => location.reload());
  const known = new URLSearchParams(location.hash.slice(1)).get("key") ?? storage.getItem(name);
  history.replaceState(null, "", location.pathname);
  if (known) enter(known);
  else byId("sign-in").hidden = false;
}

function stopTask({ pickups, dropoffs }) {
  const tasks = [["Off", dropoffs], ["On", pickups]].filter(([, riders]) => riders.length);
  return tasks.map(([verb, riders]) => `${verb}: ${riders.join(", ")}`).join(" · ");
}

const stopName = (name) => name || "Unnamed stop";
// A shuttle may reach a stop long before a rider who booked ahead is due.
const EARLY_MS = 300_000;
const stopWait = (stop) => (Date.parse(stop.depart_s) - Date.parse(stop.arrive_s) > EARLY_MS ? element("b", {}, ` \u00b7 wait until ${clockTime(stop.depart_s)}`) : "");
const stopItem = (stop, number) => element(
  "li", {}, element("time", {}, clockTime(stop.arrive_s)),
  element("div", {}, `${number}. ${stopName(stop.name)}`, element("small", {}, stopTask(stop), stopWait(stop))),
);

function showRoute(map, vehicle) {
  const stops = (vehicle?.stops ?? []).map((stop, at) => (
    { at: stop.position, text: at + 1, title: `${stopName(stop.name)}\n${stopTask(stop)}` }
  ));
  const lines = vehicle?.line.length > 1 ? [{ line: vehicle.line }] : [];
  map.set("route", { kind: "lines", items: lines, width: 4, arrows: true, inert: true, moving: true });
  map.set("stops", { kind: "points", items: stops.reverse(), radius: 10, moving: true });
}
