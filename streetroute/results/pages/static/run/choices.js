// The scenes of something chosen: some shuttles, a rider, a stop or a group of riders.

// As many shuttles as can be told apart on one map, by the shape of their stops too.
const ROUTE_LOOKS = [[BLUE, "circle"], ["#c44f00", "square"], ["#007a59", "diamond"], ["#a04a86", "hexagon"]].map(([colour, shape]) => ({ colour, shape }));
const MOST_STOPS_IN_DETAIL = 60;
const MOST_LISTED = 200;
const WALK_KEY = () => (riders.some(({ destination }) => destination)
  ? [[markIcon(LOOKS.origin), "origin"], [lineIcon(LOOKS.walk), "walk"], [markIcon(LOOKS.destination), "destination"]]
  : []);

function doorLayers(some) {
  const doors = (end) => some.filter((rider) => rider[end]).map((rider) => ({ at: rider[end], rider }));
  const title = ({ rider }) => riderTitle(rider);
  const walks = some.filter((rider) => rider.shuttle).flatMap((rider) => [0, 1].map((side) => ({ line: walkOf(rider, side), rider })));
  return {
    walks: lines(walks, { ...LOOKS.walk, title }),
    origins: points(doors("origin"), { ...LOOKS.origin, title }),
    destinations: points(doors("destination"), { ...LOOKS.destination, title }),
  };
}

// Calls at one kerb share a mark, so that none hides another.
function callMarks(someCalls, lookOf, numbered = true) {
  return groupBy(someCalls, (call) => String(call.at)).map((own) => {
    const text = `${own[0].number}${own.length > 1 ? "+" : ""}`;
    const title = [own[0].place, ...own.slice(0, 4).map(callTitle), ...(own.length > 4 ? ["\u2026"] : [])].join("\n");
    const size = numbered ? { text, radius: text.length > 2 ? 13 : 10.5 } : { radius: 3.5, colour: "#0b3c5d", rimWidth: 1 };
    return { at: own[0].at, stop: stopsOf(own)[0], title, ...lookOf(own[0].shuttle), ...size };
  });
}

function timetable(someLegs) {
  const party = (verb, some) => (some.length ? [element("div", {}, `${verb}: `, ...joined(some.map((rider) => element("span", {}, riderLink(rider), partyText(rider))), ", "))] : []);
  const rows = someLegs.flatMap((leg, at) => [
    ...(at && leg.shift !== someLegs[at - 1].shift ? [["", clockText(leg.depart, true), element("i", {}, "Sets out after the break"), ""]] : []),
    leg.place
      ? [String(leg.number), clockText(leg.leave, true), [element("b", {}, placeLink(leg.place, [leg.at])), ...party("Off", leg.off), ...party("On", leg.on)], String(leg.leaving)]
      : ["", "", element("i", {}, `Drives on, and parks at ${clockText(leg.arrive, true)}`), ""],
  ]);
  return tableOf(["", "Leaves", "Stop", "Aboard"], rows, "timetable");
}

function routesScene(some, period) {
  const during = (shuttle) => shuttle.legs.filter(({ depart, leave }) => period.holds(depart) || period.holds(leave));
  const lookOf = (shuttle) => ROUTE_LOOKS[some.indexOf(shuttle) % ROUTE_LOOKS.length];
  const driven = some.flatMap(during);
  const stopping = driven.filter((leg) => leg.place);
  const scene = {
    title: some.length === 1 ? `Shuttle ${some[0].id}` : "The routes",
    about: `${counted(sum(driven, (leg) => leg.on.length), "rider")} and ${counted(stopping.length, "stop")}${period === WHOLE_RUN ? "" : `, ${period.name}`}.`,
    details: some.flatMap((shuttle) => [
      ...(some.length > 1 ? [element("h4", {}, markIcon({ ...lookOf(shuttle), radius: 7 }), shuttleLink(shuttle))] : []),
      timetable(during(shuttle)),
    ]),
  };
  if (!map) return scene;
  const detailed = stopping.length <= MOST_STOPS_IN_DETAIL;
  const routes = driven.map((leg) => ({ line: lineOf(leg), shuttle: leg.shuttle, colour: lookOf(leg.shuttle).colour, title: `${leg.shuttle.id}\n${leg.load} aboard` }));
  const starts = groupBy(some, (shuttle) => String(shuttle.start)).map((own) => ({ at: own[0].start, title: `Start of ${own.map(({ id }) => id).join(", ")}` }));
  const doors = detailed ? doorLayers(stopping.flatMap((leg) => leg.on)) : {};
  const lost = some === shuttles ? unserved.filter((rider) => rider.origin && period.holds(rider.ready)) : [];
  return {
    ...scene,
    about: `${scene.about}${detailed ? "" : " Choose a period to see the stops in order, with the walks."}`,
    layers: {
      rims: lines(routes.map(({ line }) => ({ line })), { colour: "#fff", width: detailed ? 7 : 5, inert: true }),
      routes: lines(routes, { width: detailed ? 4 : 2.5, arrows: detailed }),
      ...doors,
      unserved: points(lost.map((rider) => ({ at: rider.origin, rider, title: riderTitle(rider) })), LOOKS.unserved),
      starts: points(starts, LOOKS.start),
      stops: points(callMarks(stopping, lookOf, detailed), { apart: detailed }),
    },
    key: [[markIcon(LOOKS.start), "start"], ...(detailed && data.base ? WALK_KEY() : []), ...(lost.length ? [[markIcon(LOOKS.unserved), "not served"]] : [])],
    extent: [...routes.flatMap(({ line }) => line), ...(doors.walks?.items.flatMap(({ line }) => line) ?? [])],
  };
}

function riderScene(rider) {
  const { shuttle, boards, alights, walked } = rider;
  const title = `Rider ${rider.id}${partyText(rider)}`;
  const ends = [rider.origin, rider.destination].filter(Boolean);
  if (!shuttle) {
    return {
      title,
      about: `Not served. ${data.reasons[rider.reason]}.${rider.ready === null ? "" : ` Ready at ${clockText(rider.ready, true)}.`}`,
      layers: { wish: lines(rider.destination ? [{ line: ends }] : [], { colour: RED, width: 2, dash: [7, 5], arrows: true }), ...doorLayers([rider]) },
      key: rider.destination ? WALK_KEY().filter(([, text]) => text !== "walk") : [],
      details: [element("p", {}, rider.detail ?? "The mark shows only the neighbourhood.")],
      extent: ends,
    };
  }
  const ridden = rider.spells.flatMap(({ shuttle: { legs: own }, ...spell }) => own.slice(own.indexOf(spell.boards) + 1, own.indexOf(spell.alights) + 1));
  const between = ridden.slice(0, -1).filter((leg) => leg.place).length;
  const where = ({ place }) => (place ? [" at ", element("b", {}, place)] : [" where the shuttle halts"]);
  const steps = [
    // Who has booked ahead sets out in time to be at the stop.
    rider.setsOut < rider.ready - 1 ? [rider.setsOut, "Sets out"] : [rider.ready, "Ready to go"],
    ...(walked[0] ? [[rider.atStop, `At the stop, after walking ${figure(walked[0])} m`]] : []),
    ...rider.spells.flatMap((spell) => [
      [spell.boards.leave, ["Gets on ", shuttleLink(spell.shuttle), ...where(spell.boards)]],
      [spell.alights.leave, ["Gets off", ...where(spell.alights)]],
    ]),
    ...(walked[1] ? [[rider.arrival, `Arrives, after walking ${figure(walked[1])} m`]] : []),
  ];
  const scene = {
    title,
    about: `Waits ${minutes(rider.wait)} and rides ${minutes(alights.leave - boards.leave)}, with ${between ? counted(between, "stop") : "no stop"} on the way.`
      + (rider.early > 0 ? ` Arrives ${minutes(rider.early)} before the latest time, ${clockText(rider.arrival + rider.early)}.` : "")
      + (rider.late ? ` The pickup is ${minutes(rider.late)} later than promised.` : ""),
    details: [tableOf(["Time", ""], steps.map(([time, text]) => [clockText(time, true), text]), "")],
  };
  if (!map) return scene;
  const ride = ridden.map((leg) => ({ line: lineOf(leg) }));
  return {
    ...scene,
    layers: {
      rims: lines(ride, { colour: "#fff", width: 8 }),
      routes: lines(ride, { colour: BLUE, width: 5, arrows: true }),
      ...doorLayers([rider]),
      stops: points(callMarks([...rider.spells.map((spell) => spell.boards), ...ridden].filter((leg) => leg.place), () => ROUTE_LOOKS[0]), { apart: true }),
    },
    key: data.base ? WALK_KEY() : [],
    details: [...scene.details, element("p", {}, link("Play this trip", () => play(rider.setsOut, 30)))],
    extent: [...ends, boards.at, ...ride.flatMap(({ line }) => line)],
  };
}

function listed(headers, items, row) {
  const more = items.length > MOST_LISTED ? [note(`And ${figure(items.length - MOST_LISTED)} more.`)] : [];
  return [tableOf(headers, items.slice(0, MOST_LISTED).map(row), ""), ...more];
}

function stopScene({ name, at, calls: own, on, off }) {
  // Those who only change shuttle here do not walk.
  const walkers = (call, side) => (side ? call.off.filter(({ alights }) => alights === call) : call.on.filter(({ boards }) => boards === call));
  const walks = own.flatMap((call) => [0, 1].flatMap((side) => walkers(call, side).map((rider) => ({ line: walkOf(rider, side), rider }))));
  const party = (some) => joined(some.map(riderLink), ", ");
  const title = ({ rider }) => riderTitle(rider);
  const doors = (side, end) => own.flatMap((call) => walkers(call, side)).filter((rider) => rider[end]).map((rider) => ({ at: rider[end], rider }));
  return {
    title: name,
    about: `${figure(on)} on and ${figure(off)} off, in ${counted(own.length, "call")}.`,
    layers: {
      walks: lines(walks, { ...LOOKS.walk, title }),
      origins: points(doors(0, "origin"), { ...LOOKS.origin, title }),
      destinations: points(doors(1, "destination"), { ...LOOKS.destination, title }),
      stops: points(groupBy(own, (call) => String(call.at)).map(([call]) => ({ at: call.at })), { colour: BLUE, radius: 8 }),
    },
    key: data.base ? WALK_KEY() : [],
    details: listed(["Leaves", "Shuttle", "On", "Off"], descending(own, (call) => -call.leave), (call) => [
      clockText(call.leave, true), shuttleLink(call.shuttle), party(call.on), party(call.off),
    ]),
    extent: [at, ...walks.flatMap(({ line }) => line)],
  };
}

function groupScene(group) {
  const marks = group.filter(originOf).map((rider) => ({ at: originOf(rider), rider, ...(rider.shuttle ? LOOKS.origin : LOOKS.unserved) }));
  return {
    title: counted(group.length, "rider"),
    about: "Each is shown where they start.",
    layers: { origins: points(marks, { title: ({ rider }) => riderTitle(rider) }) },
    details: listed(["Rider", "Ready", ""], descending(group, (rider) => -rider.ready), (rider) => [
      riderLink(rider), rider.ready === null ? "" : clockText(rider.ready), rider.shuttle ? `Waits ${minutes(rider.wait)}` : data.reasons[rider.reason],
    ]),
    extent: marks.map(({ at }) => at),
  };
}

function sceneOfChoice({ rider, shuttle, stop, group }, period) {
  if (rider) return riderScene(rider);
  if (shuttle) return routesScene([shuttle], period);
  return stop ? stopScene(stop) : groupScene(group);
}
