// The scenes of the whole service. Each is a function of a period.
const LISTED = 10;
const SHADES = {
  waits: ["#efe6f7", "#cdb5e3", "#a07cc7", "#6e43a0", "#3d1766"],
  unserved: ["#fde6d7", "#f9b990", "#ee8148", "#bf430f", "#712204"],
};
const shaded = (shades, level) => ({ colour: shades[level], ink: level > 2 ? "#fff" : INK, rim: level ? "#fff" : shades[2], rimWidth: 1 });
const shadeKey = (shades, names) => names.map((name, level) => [markIcon({ shape: "hexagon", radius: 7, ...shaded(shades, level) }), name]);

function streetsScene(period) {
  const [passengers, passes] = [0, 0].map(() => new Array(stretchLines.length).fill(0));
  for (const leg of legs.filter(({ depart }) => period.holds(depart))) {
    for (const pass of leg.path) {
      passengers[stretchOf(pass)] += leg.load;
      passes[stretchOf(pass)] += 1;
    }
  }
  const driven = stretchLines
    .map((line, at) => ({ line, passengers: passengers[at], passes: passes[at], name: stretches.names[at], metres: stretches.metres[at] }))
    .filter((each) => each.passes);
  const most = greatest(driven, (each) => each.passengers, 1);
  const look = (count) => ({ width: Math.max(0.8, (11 * count) / Math.max(most, 8)), colour: count < most / 10 ? "#5ea3d0" : BLUE });
  const empty = { colour: "#7c8794", width: 1, dash: [2, 2] };
  const title = (each) => `${each.name || "Street"}\n${counted(each.passengers, "passenger")} in ${counted(each.passes, "shuttle trip")}`;
  const carried = descending(driven.filter((each) => each.passengers), (each) => -each.passengers);
  const kilometres = (street) => sum(street, (each) => each.passengers * each.metres) / 1000;
  const busiest = descending(groupBy(carried.filter((each) => each.name), (each) => each.name), kilometres).slice(0, LISTED);
  const samples = [...new Set([most / 20, most / 4].map((count) => Math.min(most, roundStep(Math.max(1, count))))).add(most)];
  return {
    title: "Which streets carry the service",
    about: "The wider a line, the more passengers ride along it, in both directions together.",
    layers: {
      empty: lines(driven.filter((each) => !each.passengers), { ...empty, title }),
      streets: lines(carried.map((each) => ({ ...each, ...look(each.passengers) })), { title }),
    },
    key: [...samples.map((count) => [lineIcon(look(count)), figure(count)]), [lineIcon(empty), "driven only empty"]],
    details: busiest.length ? [tableOf(["Street", "At its busiest", "Passenger km"], busiest.map((street) => [
      placeLink(street[0].name, street.flatMap((each) => each.line)), figure(street.at(-1).passengers), figure(kilometres(street), most < 50 ? 1 : 0),
    ]))] : [],
  };
}

// Calls of one name within a short walk are one stop, whichever kerb they use.
function stopsOf(someCalls) {
  const apart = ([lon, lat], [otherLon, otherLat]) => 111195 * Math.hypot((lon - otherLon) * Math.cos((lat * Math.PI) / 180), lat - otherLat);
  return groupBy(someCalls, (call) => call.place).flatMap((namesakes) => {
    const centres = [];
    const centreOf = ({ at }) => centres.find((centre) => apart(centre, at) < 300) ?? centres[centres.push(at) - 1];
    return groupBy(namesakes, centreOf).map((own) => ({
      name: own[0].place, at: descending(groupBy(own, (call) => String(call.at)), (kerb) => kerb.length)[0][0].at, calls: own,
      on: sum(own, (call) => passengersIn(call.on)), off: sum(own, (call) => passengersIn(call.off)),
    }));
  });
}

function stopsScene(period) {
  const stops = descending(stopsOf(calls.filter(({ leave }) => period.holds(leave))), ({ on, off }) => on + off);
  const most = greatest(stops, ({ on, off }) => on + off, 4);
  const mark = (stop) => ({ at: stop.at, stop, radius: Math.max(1.6, 14 * Math.sqrt((stop.on + stop.off) / most)) });
  const title = ({ stop }) => `${stop.name}\n${figure(stop.on)} on and ${figure(stop.off)} off, in ${counted(stop.calls.length, "call")}`;
  const top = stops.slice(0, LISTED).map((stop, at) => ({ ...mark(stop), radius: Math.max(9, mark(stop).radius), text: at + 1 }));
  return {
    title: "The stops that are used most",
    about: `${counted(stops.length, "stop")} in use. The area of a circle shows the passengers who get on or off.`,
    layers: {
      stops: points(stops.slice(LISTED).map(mark), { colour: "#3d8fc4a0", rimWidth: stops.length > 2000 ? 0 : 0.8, title }),
      top: points(top.reverse(), { colour: "#0b3c5d", title, apart: true }),
    },
    details: [tableOf(["Stop", "On", "Off"], stops.slice(0, LISTED).map((stop, at) => [
      link(`${at + 1}. ${stop.name}`, () => choose({ stop })), figure(stop.on), figure(stop.off),
    ]))],
  };
}

// Riders by the hexagon of the screen that holds their origin, so that zooming in takes the groups apart.
function hexagons(view, some) {
  const radius = view.width < 500 ? 22 : 31;
  const [across, down] = [Math.sqrt(3) * radius, 1.5 * radius];
  const [left, top] = view.pixel(home[0]);
  function centreOf(rider) {
    const [x, y] = view.pixel(originOf(rider));
    const centres = [0, 1].map((more) => {
      const row = Math.floor((y - top) / down) + more;
      const shift = left + ((row & 1) * across) / 2;
      return [shift + Math.round((x - shift) / across) * across, top + row * down];
    });
    return descending(centres, ([east, south]) => -Math.hypot(east - x, south - y))[0];
  }
  return groupBy(some.filter(originOf), (rider) => String(centreOf(rider))).map((group) => ({ group, at: view.position(centreOf(group[0])), radius }));
}

// A cell's mark, with an area that grows with its riders. A rider alone stands at their own door.
function cellMarks(cells, describe) {
  const most = greatest(cells, ({ group }) => group.length, 6);
  return cells.map((cell) => {
    const { group, radius } = cell;
    const alone = group.length === 1 ? { at: originOf(group[0]), rider: group[0], group: null, title: riderTitle(group[0]) } : {};
    return { ...cell, shape: "hexagon", radius: 9.5 + (0.8 * radius - 9.5) * Math.sqrt((group.length - 1) / (most - 1)), ...describe(cell), ...alone };
  });
}

const waitStep = Math.max(1, Math.ceil(percentile(served.map((rider) => rider.wait / 60), 0.95) / 5));

function waitsScene(period) {
  const some = served.filter(({ ready }) => period.holds(ready));
  function describe({ group }) {
    const wait = mean(group, (rider) => rider.wait);
    const title = `${counted(group.length, "rider")}\nMean wait ${minutes(wait)}, longest ${minutes(greatest(group, (rider) => rider.wait))}`;
    const whole = Math.round(wait / 60);
    return { text: whole, title, ...shaded(SHADES.waits, Math.max(0, Math.min(4, Math.floor(whole / waitStep)))) };
  }
  const range = (level) => (level === 4 ? `${4 * waitStep} min or more` : [...new Set([level * waitStep, (level + 1) * waitStep - 1])].join("\u2013"));
  return {
    title: "Where riders wait longest",
    about: "The figure is the mean wait in minutes of those who start there. A larger mark holds more riders.",
    layers: { waits: points((view) => cellMarks(hexagons(view, some), describe), { apart: true }) },
    key: shadeKey(SHADES.waits, [0, 1, 2, 3, 4].map(range)),
    details: [tableOf(["The longest waits", "Ready", "Wait"], descending(some, (rider) => rider.wait).slice(0, 6).map((rider) => [
      [riderLink(rider), " ", element("small", {}, rider.boards.place)], clockText(rider.ready), minutes(rider.wait),
    ]))],
  };
}

function unservedScene(period) {
  const [lost, kept] = [unserved, served].map((some) => some.filter(({ ready }) => period.holds(ready)));
  function describe({ group, asked }) {
    if (group.length === 1) return LOOKS.unserved;
    const title = `${figure(group.length)} of ${counted(asked, "request")} not served\n${figure((100 * group.length) / asked)}% of those from here`;
    return { text: group.length, title, ...shaded(SHADES.unserved, Math.min(4, Math.floor((5 * group.length) / asked))) };
  }
  const cells = (view) => hexagons(view, [...lost, ...kept])
    .map((cell) => ({ ...cell, asked: cell.group.length, group: cell.group.filter((rider) => !rider.shuttle) }))
    .filter(({ group }) => group.length);
  const reasons = descending(groupBy(lost, (rider) => rider.reason), (group) => group.length);
  const times = descending(groupBy(lost.filter(({ ready }) => ready !== null), ({ ready }) => periodAt(ready)), (group) => group.length);
  const worst = times.slice(0, 3).map((group) => [periods[periodAt(group[0].ready)], group.length]);
  return {
    title: "Where riders are not served",
    about: `${figure(lost.length)} of ${counted(lost.length + kept.length, "request")}. A figure counts those who start there. The darker it is, the greater their share of all requests from there.`,
    layers: { unserved: points((view) => cellMarks(cells(view), describe)) },
    key: [[markIcon(LOOKS.unserved), "one request"], ...shadeKey(SHADES.unserved, ["under 20%", "20%", "40%", "60%", "80% or more"])],
    details: [
      tableOf(["Why", "Requests"], reasons.map((group) => [link(data.reasons[group[0].reason], () => choose({ group })), figure(group.length)])),
      ...(times.length > 1 ? [tableOf(["The worst times", "Requests"], worst.map(([each, count]) => [link(each.name, () => show({ period: each })), figure(count)]))] : []),
    ],
  };
}
