// Ties the map, its panel, the clock and the lists to one state: a view, a period and a choice.
const byId = (id) => document.getElementById(id);
const map = byId("map") && new StreetMap(byId("map"), data.base);
const home = data.extent ?? data.base?.bounds;
// A wide town gets a low frame, on a phone and on paper, where it would leave bands above and below.
const tallness = home ? Math.max(0.75, (home[1][1] - home[0][1]) / ((home[1][0] - home[0][0]) * Math.cos((home[0][1] * Math.PI) / 180)) || 1) : 1;
map?.frame.style.setProperty("--tallness", Math.min(tallness, 2));
const fewRoutes = shuttles.length <= ROUTE_LOOKS.length && calls.length <= MOST_STOPS_IN_DETAIL;
const VIEWS = [
  { name: "Routes", scene: (period) => routesScene(fewRoutes ? shuttles : shuttles.slice(0, 1), period), when: !map || (fewRoutes && legs.length) },
  { name: "Streets", scene: streetsScene, when: map && legs.length },
  { name: "Stops", scene: stopsScene, when: map && calls.length },
  { name: "Waits", scene: waitsScene, when: map && served.length },
  { name: "Not served", scene: unservedScene, when: map && (unserved.some(originOf) || !legs.length) },
  { name: "Playback", scene: playbackScene, when: map && legs.length },
].filter((view) => view.when);
const PLAYBACK = VIEWS.find((view) => view.scene === playbackScene);
const state = { view: VIEWS[0], period: WHOLE_RUN, choice: {} };
let scene = null;

function selectOf(id, name, items, text, onChoose) {
  const onchange = ({ target }) => onChoose(items[target.selectedIndex]);
  const select = element("select", { id, "aria-label": name, onchange }, ...items.map((item) => element("option", {}, text(item))));
  return Object.assign(select, { mark: (item) => { select.selectedIndex = items.indexOf(item); } });
}

const tabs = VIEWS.map((view) => element("button", { type: "button", onclick: () => openView(view) }, view.name));
const periodSelect = selectOf("period", "Period", [WHOLE_RUN, ...periods], (period) => (period === WHOLE_RUN ? "All times" : period.name), (period) => {
  show({ period });
  if (period !== WHOLE_RUN) player?.set(period.begin);
});
const shuttleSelect = selectOf("shuttle", "Shuttle", [undefined, ...shuttles], (shuttle) => shuttle?.id ?? "All shuttles", (shuttle) => choose(shuttle ? { shuttle } : {}));
byId("controls").append(element("div", { class: "tabs" }, ...(map ? tabs : [])), element("div", {}, periodSelect, " ", shuttleSelect));
const lists = makeLists();
const player = PLAYBACK && new Player(byId("player"), () => state.view === PLAYBACK || show({ view: PLAYBACK }), tick);
const isChosen = () => Object.keys(state.choice).length > 0;

function tick(time) {
  if (state.view !== PLAYBACK) return;
  const moment = momentAt(time, state.choice);
  for (const [name, layer] of Object.entries(moment.layers)) map.set(name, layer);
  scene.tick?.(moment);
}

function show(changes) {
  const { view, period, choice } = Object.assign(state, changes);
  scene = isChosen() ? sceneOfChoice(choice, period) : view.scene(period);
  const back = isChosen() ? [link("\u2190 Show everything", () => choose({}))] : [];
  byId("panel").replaceChildren(...back, ...panelOf(scene));
  byId("panel").scrollTop = 0;
  tabs.forEach((tab, at) => tab.setAttribute("aria-pressed", VIEWS[at] === view && (view === PLAYBACK || !isChosen())));
  periodSelect.mark(period);
  shuttleSelect.mark(choice.shuttle);
  for (const [kind, list] of Object.entries(lists)) list.mark(choice[kind]);
  const faint = view === PLAYBACK && fewRoutes && !isChosen() ? { routes: lines(legs.map((leg) => ({ line: lineOf(leg) })), { colour: "#8fbfdf", inert: true }) } : {};
  map?.show(withArea(scene.layers ?? faint));
  if (view === PLAYBACK) tick(player.time);
  else player?.pause();
}

function openView(view) {
  // A map with nobody on it says little, so playback opens amid the work.
  if (view === PLAYBACK && player.time === playBegin) player.set(percentile(served.map((rider) => rider.boards.leave), 0.5) || playBegin);
  if (view !== PLAYBACK && isChosen()) map.fit();
  show({ view, choice: view === PLAYBACK ? state.choice : {} });
}

function showOnMap(positions) {
  map?.fit(positions);
  (byId("map") ?? byId("panel")).scrollIntoView({ block: "nearest" });
}

function choose(choice) {
  const { shuttle, rider } = choice;
  show({ choice });
  if (state.view === PLAYBACK && rider?.shuttle && !riderAt(rider, player.time)) player.set(rider.setsOut);
  if (state.view === PLAYBACK && shuttle && !shuttleAt(shuttle, player.time)) player.set(shuttle.shifts[0][0]);
  showOnMap(scene.extent);
}

function play(time, speed) {
  player.speed.value = speed;
  player.set(time);
  player.play();
}

// Paper cannot be clicked, so it gets what is chosen and then every view.
function fillPaper() {
  const scenes = VIEWS.filter((view) => view !== PLAYBACK).map((view) => view.scene(state.period));
  const during = state.period === WHOLE_RUN ? "" : `, ${state.period.name}`;
  const sheet = (each, extent) => element(
    "div", { class: "print-view" },
    ...(map ? [map.picture(640, 640 * Math.min(tallness, 1.2), withArea(each.layers), extent?.length ? extent : home)] : []),
    element("aside", {}, ...panelOf({ ...each, title: each.title + during })),
  );
  const chosen = isChosen() ? [sheet(sceneOfChoice(state.choice, state.period), scene.extent)] : [];
  byId("paper").replaceChildren(...chosen, ...scenes.map((each) => sheet(each)));
  lists.shuttle.unfold();
}

map?.fit(home, { home: true });
map?.on("click", ({ item = {} }) => {
  const kind = ["rider", "shuttle", "stop", "group"].find((each) => item[each]);
  if (kind) choose({ [kind]: item[kind] });
});
addEventListener("beforeprint", fillPaper);
addEventListener("afterprint", () => lists.shuttle.mark(state.choice.shuttle));
show({});
plotRun();
