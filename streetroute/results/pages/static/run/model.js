// The run: riders, shuttles and their legs, linked to each other, and its clock. See run_data.py.
const { riders, shuttles, stretches } = data;
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const mean = (items, value) => sum(items, value) / items.length;
const greatest = (items, value, least = 0) => items.reduce((most, item) => Math.max(most, value(item)), least);
const descending = (items, value) => [...items].sort((a, b) => value(b) - value(a));
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const minutes = (seconds) => `${figure(seconds / 60, 1)} min`;
const passengersIn = (party) => sum(party, (rider) => rider.seats + rider.wheelchairs);

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    const name = key(item);
    if (groups.has(name)) groups.get(name).push(item);
    else groups.set(name, [item]);
  }
  return [...groups.values()];
}

// Between ranks as NumPy has it, so that the page agrees with summary.json.
function percentile(values, share) {
  const sorted = [...values].sort((a, b) => a - b);
  const rank = share * (sorted.length - 1);
  return sorted[Math.floor(rank)] + (rank % 1) * (sorted[Math.ceil(rank)] - sorted[Math.floor(rank)]);
}

const stretchLines = stretches.lines.map(unpack);
const stretchOf = (pass) => (pass < 0 ? ~pass : pass);
const metresOf = (leg) => sum(leg.path, (pass) => stretches.metres[stretchOf(pass)]);

// A leg's `load` is the passengers while it is driven, and `leaving` those after its stop.
// A rider has a spell in each shuttle that they board: more than one after a breakdown.
for (const rider of riders) rider.spells = [];
for (const shuttle of shuttles) {
  const aboard = new Map();
  let number = 0;
  for (const leg of shuttle.legs) {
    const [on, off] = [leg.on, leg.off].map((numbers = []) => numbers.map((at) => riders[at]));
    const load = passengersIn([...aboard.keys()]);
    for (const spell of aboard.values()) spell.alights = leg;
    for (const rider of on) rider.spells.push(aboard.set(rider, { rider, shuttle, boards: leg, alights: leg }).get(rider));
    for (const rider of off) aboard.delete(rider);
    const leaving = passengersIn([...aboard.keys()]);
    Object.assign(leg, { shuttle, on, off, load, leaving, leave: leg.leave ?? leg.arrive, number: leg.place ? ++number : 0 });
  }
  shuttle.riders = [...new Set(shuttle.legs.flatMap((leg) => leg.on))];
  shuttle.shifts = groupBy(shuttle.legs, (leg) => leg.shift).map((own) => [own[0].depart, own.at(-1).leave]);
}
for (const rider of riders.filter(({ reason }) => !reason)) {
  const [{ shuttle, boards }] = rider.spells.sort((a, b) => a.boards.leave - b.boards.leave);
  Object.assign(rider, { shuttle, boards, alights: rider.spells.at(-1).alights, wait: boards.leave - rider.ready, counted: true });
}
const legs = shuttles.flatMap((shuttle) => shuttle.legs);
const calls = legs.filter((leg) => leg.place);
const served = riders.filter((rider) => rider.shuttle);
const unserved = riders.filter((rider) => rider.counted && !rider.shuttle);

function lineOf(leg) {
  const onward = (pass) => (pass < 0 ? [...stretchLines[~pass]].reverse() : stretchLines[pass]);
  return (leg.line ??= leg.path.length ? leg.path.flatMap((pass, at) => onward(pass).slice(at ? 1 : 0)) : [leg.at, leg.at]);
}

// The walk to the pickup (side 0) or from the drop-off. A problem without streets has none.
function walkOf(rider, side) {
  const stop = (side ? rider.alights : rider.boards).at;
  return ((rider.walkLines ??= [])[side] ??= rider.walks[side] ? unpack(rider.walks[side]) : [stop, stop]);
}

const originOf = (rider) => rider.origin ?? rider.boards?.at;
const spanOf = (times) => [-greatest(times, (time) => -time, -Infinity), greatest(times, (time) => time, -Infinity)];
const workTimes = [...shuttles.flatMap((shuttle) => shuttle.shifts.flat()), ...served.flatMap((rider) => [rider.setsOut, rider.arrival])];
const paidSpans = [...shuttles.flatMap(({ paid }) => paid), ...data.standingBy];
const allTimes = [...workTimes, ...paidSpans.flat(), ...[...served, ...unserved].map((rider) => rider.ready).filter((time) => time !== null)];
const [firstTime, lastTime] = allTimes.length ? spanOf(allTimes) : [0, 0];

const DAY = 86400;
const manyDays = data.clock.kind === "date" && lastTime - firstTime > DAY;
const dateText = (time, form) => new Date(1000 * (data.clock.zero + time)).toLocaleDateString("en-GB", { timeZone: "UTC", ...form });

// As the input wrote its times: plain seconds do not wrap at midnight.
function clockText(time, withSeconds = false) {
  const whole = Math.round(data.clock.zero + time);
  const seconds = data.clock.kind === "seconds" ? Math.abs(whole) : ((whole % DAY) + DAY) % DAY;
  const parts = [seconds / 3600, (seconds / 60) % 60, ...(withSeconds ? [seconds % 60] : [])];
  const text = parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
  if (manyDays) return `${dateText(time, { day: "numeric", month: "short" })} ${text}`;
  return data.clock.kind === "seconds" && whole < 0 ? `-${text}` : text;
}

// The run in periods that begin at round times of the clock. A day whose last rides end after midnight is still by the hour.
const MOST_PERIODS = 28;
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440].map((step) => 60 * step);
const periodLength = TIME_STEPS.find((step) => MOST_PERIODS * step >= lastTime - firstTime) ?? DAY * roundStep((lastTime - firstTime) / MOST_PERIODS / DAY);
const periodsBegin = Math.floor((data.clock.zero + firstTime) / periodLength) * periodLength - data.clock.zero;
const periodAt = (time) => Math.floor((time - periodsBegin) / periodLength);
const periods = Array.from({ length: periodAt(lastTime) + 1 }, (_, number) => {
  const [begin, end] = [number, number + 1].map((count) => periodsBegin + count * periodLength);
  return { begin, end, name: `${clockText(begin)}\u2013${clockText(end)}`, holds: (time) => time !== null && periodAt(time) === number };
});
const WHOLE_RUN = { name: "the whole run", holds: () => true };
