// Where everyone is at a moment, and the clock that runs through the moments.
const REFUSAL_SHOWN_S = 180;
const SPEEDS = [10, 30, 60, 120, 300, 600, 1800];
const [playBegin, playEnd] = workTimes.length ? spanOf(workTimes) : [firstTime, lastTime];
const DOINGS = {
  carrying: { name: "Shuttles with passengers", colour: BLUE, radius: 10 },
  empty: { name: "Shuttles driving empty", colour: "#fff", rim: BLUE, ink: BLUE, radius: 8 },
  standing: { name: "Shuttles standing empty", colour: "#aab3bd", ink: INK, radius: 6 },
  walking: { name: "Riders walking to a stop", ...LOOKS.origin },
  waiting: { name: "Riders waiting", shape: "triangle", radius: 6, colour: ORANGE, rim: INK, rimWidth: 1 },
  riding: { name: "Riders aboard" },
  leaving: { name: "Riders walking on", ...LOOKS.destination },
  refused: { name: "Not served, last 3 min", ...LOOKS.unserved },
};

const paths = new WeakMap();
function along(line, time, begin, end) {
  if (!paths.has(line)) paths.set(line, new Path(line));
  return paths.get(line).after((time - begin) / (end - begin) || 0);
}

// A leg is driven at an even speed. Riders get on and off as the shuttle leaves, as they do in the plan.
function shuttleAt(shuttle, time) {
  const leg = shuttle.legs[countBelow(shuttle.legs, time + 1e-6, ({ depart }) => depart) - 1];
  if (!leg || !shuttle.shifts.some(([begin, end]) => begin <= time && time <= end)) return null;
  const load = time < leg.leave ? leg.load : leg.leaving;
  if (time >= leg.arrive || !leg.path.length) return { shuttle, load, at: leg.at, doing: load ? "carrying" : "standing" };
  return { shuttle, load, ...along(lineOf(leg), time, leg.depart, leg.arrive), shape: "pointer", doing: load ? "carrying" : "empty" };
}

function riderAt(rider, time) {
  const { setsOut, atStop, boards, alights, arrival, ready } = rider;
  if (!boards) return rider.origin && ready !== null && ready <= time && time < ready + REFUSAL_SHOWN_S && { rider, doing: "refused", at: rider.origin };
  if (time < setsOut || time >= arrival) return null;
  if (time < atStop) return { rider, doing: "walking", at: along(walkOf(rider, 0), time, setsOut, atStop).at };
  if (time < boards.leave) return { rider, doing: "waiting", at: boards.at };
  if (time < alights.leave) {
    const { alights: last } = rider.spells.findLast((spell) => spell.boards.leave <= time);
    return time < last.leave ? { rider, doing: "riding" } : { rider, doing: "waiting", at: last.at };
  }
  return { rider, doing: "leaving", at: along(walkOf(rider, 1), time, alights.leave, arrival).at };
}

// With a shuttle or a rider chosen, only that one and their fellows move.
function momentAt(time, { shuttle, rider } = {}) {
  const someShuttles = rider?.spells.map((spell) => spell.shuttle) ?? (shuttle ? [shuttle] : shuttles);
  const someRiders = rider ? [rider] : shuttle?.riders ?? [...served, ...unserved];
  const moving = someShuttles.map((each) => shuttleAt(each, time)).filter(Boolean);
  const about = someRiders.map((each) => riderAt(each, time)).filter(Boolean);
  const size = someShuttles.length === 1 ? 1.35 : someShuttles.length > 150 ? 0.68 : 1;
  const marks = (some) => some.map((each) => ({ ...DOINGS[each.doing], ...each, radius: size * DOINGS[each.doing].radius }));
  const alone = someShuttles.length === 1 ? { rim: INK, rimWidth: 2.5 } : {};
  return {
    layers: {
      riders: points(marks(about.filter(({ at }) => at)), { moving: true, title: (item) => riderTitle(item.rider) }),
      shuttles: points(
        marks(descending(moving, ({ load }) => -load)).map((each) => ({ ...each, ...alone, text: each.load || undefined })),
        { moving: true, title: (item) => `${item.shuttle.id}\n${item.load} aboard` },
      ),
    },
    count: (doing) => [...moving, ...about].filter((each) => each.doing === doing).length,
  };
}

// `tick` brings the counts up to a moment.
function playbackScene() {
  const rows = Object.entries(DOINGS).map(([doing, look]) => [doing, look, element("span", { "data-doing": doing })]);
  return {
    title: "The service as it runs",
    about: "The figure on a shuttle is its passengers. Choose a shuttle or a rider on the map to follow them.",
    details: [tableOf(["Now", ""], rows.map(([, look, count]) => [[look.radius ? markIcon(look) : element("i", { class: "no-icon" }), " ", look.name], count]))],
    tick: (moment) => rows.forEach(([doing, , count]) => { count.textContent = figure(moment.count(doing)); }),
  };
}

class Player {
  time = playBegin;
  #frame = 0;

  // `onUse` is called when the clock is started or set by hand, and `onTick` whenever it moves.
  constructor(frame, onUse, onTick) {
    const [min, max] = [Math.floor(playBegin), Math.ceil(playEnd)];
    Object.assign(this, { onUse, onTick });
    this.button = element("button", { type: "button", id: "play", onclick: () => (this.#frame ? this.pause() : this.play()) });
    this.clock = element("output", { id: "clock", "aria-live": "off" });
    this.slider = element("input", { type: "range", id: "time", min, max, "aria-label": "Time", oninput: () => this.#slide() });
    this.speed = element("select", { "aria-label": "Speed" }, ...SPEEDS.map((value) => element("option", { value }, `${value}\u00d7`)));
    this.speed.value = SPEEDS.find((speed) => 90 * speed >= max - min || speed === 300);
    frame.append(this.button, this.clock, this.slider, this.speed);
    this.pause();
    this.set(playBegin);
  }

  #slide() {
    this.set(Number(this.slider.value));
    this.onUse();
  }

  set(time) {
    this.time = Math.max(playBegin, Math.min(playEnd, time));
    this.slider.value = this.time;
    this.clock.textContent = clockText(this.time, true);
    this.slider.setAttribute("aria-valuetext", this.clock.textContent);
    this.onTick(this.time);
  }

  play() {
    let last = null;
    const step = (now) => {
      // A hidden tab draws no frames, and the clock should not leap when it comes back.
      this.set(this.time + (Math.min(now - (last ?? now), 500) / 1000) * this.speed.value);
      last = now;
      if (this.time < playEnd) this.#frame = requestAnimationFrame(step);
      else this.pause();
    };
    this.pause();
    if (this.time >= playEnd) this.set(playBegin);
    this.#frame = requestAnimationFrame(step);
    this.button.textContent = "Pause";
    this.onUse();
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    this.button.textContent = "\u25b6\ufe0e Play";
  }
}
