// The charts of a run: four over its periods, and the spread of waits and of walks.

// For each period, the mean over time of a value that is made of [begin, end, amount].
function meansOverTime(spells) {
  const means = periods.map(() => 0);
  for (const [begin, end, amount = 1] of spells) {
    for (const period of periods.slice(periodAt(begin), periodAt(end) + 1)) {
      means[periods.indexOf(period)] += (amount * (Math.min(end, period.end) - Math.max(begin, period.begin))) / periodLength;
    }
  }
  return means;
}

function plotOverTime(id, y, series) {
  const day = data.clock.kind === "date" && !manyDays ? dateText(firstTime, { weekday: "long", day: "numeric", month: "long", year: "numeric" }) : "time";
  const x = {
    title: data.clock.kind === "seconds" ? "hours and minutes" : day, min: periodsBegin, max: periods.at(-1).end, origin: -data.clock.zero,
    steps: TIME_STEPS, format: clockText, room: manyDays ? 130 : 60,
  };
  const shared = { kind: "bars", x: periods.map(({ begin }) => begin + periodLength / 2), width: periodLength, titles: periods.map(({ name }) => name) };
  plot(id, { x, y, series: series.map((each) => ({ ...shared, ...each })) });
}

function plotSpread(id, values, unit, noun) {
  const width = roundStep(greatest(values, (value) => value, 1) / (values.length < 50 ? 10 : 25));
  const bins = groupBy(values.map((value) => Math.floor(Math.max(0, value) / width)), (bin) => bin);
  const titles = bins.map(([bin]) => `${+(bin * width).toFixed(2)} to ${+((bin + 1) * width).toFixed(2)} ${unit}`);
  const series = [{ kind: "bars", width, titles, x: bins.map(([bin]) => (bin + 0.5) * width), y: bins.map((bin) => bin.length) }];
  plot(id, { x: { title: unit }, y: { title: noun, whole: true }, series });
}

function plotRun() {
  const [kept, lost] = [served, unserved].map((some) => periods.map((period) => some.filter(({ ready }) => period.holds(ready))));
  const waits = (measure) => kept.map((some) => (some.length ? measure(some.map(({ wait }) => wait / 60)) : null));
  const driving = (some) => meansOverTime(some.map(({ depart, arrive }) => [depart, arrive]));
  const [carrying, empty] = [driving(legs.filter((leg) => leg.load)), driving(legs.filter((leg) => !leg.load))];
  const stopping = meansOverTime(calls.map(({ serves, leave }) => [leave - serves, leave]));
  const idle = meansOverTime(paidSpans).map((all, at) => Math.max(0, all - carrying[at] - empty[at] - stopping[at]));
  const length = periodLength < 3600 ? `${periodLength / 60} min` : `${periodLength / 3600} h`;
  const timeless = unserved.some(({ ready }) => ready === null);
  plotOverTime("requests", { title: `${timeless ? "served " : ""}requests in ${length}`, whole: true }, [
    { name: "Served", y: kept.map((some) => some.length) },
    ...(timeless || !unserved.length ? [] : [{ name: "Not served", y: lost.map((some) => some.length), striped: true }]),
  ]);
  plotOverTime("waiting", { title: "minutes" }, [
    { kind: "line", name: "Mean", y: waits((all) => mean(all, (wait) => wait)) },
    { kind: "line", name: "95th percentile", y: waits((all) => percentile(all, 0.95)), dash: "5 3" },
  ]);
  plotOverTime("fleet", { title: "shuttles, on average" }, [
    { name: "Driving with riders", y: carrying },
    { name: "Driving empty", y: empty, colour: "#56B4E9", striped: true },
    { name: "At a stop", y: stopping, colour: "#8794a1" },
    { name: "Standing by", y: idle, colour: "#dfe4e9" },
  ]);
  plotOverTime("load", { title: "passengers, on average" }, [
    { y: meansOverTime(riders.flatMap(({ spells }) => spells).map(({ rider, boards, alights }) => [boards.leave, alights.leave, passengersIn([rider])])) },
  ]);
  if (data.runsLate) {
    const late = kept.map((some) => (some.length ? 100 * mean(some, (rider) => rider.late > 0) : null));
    plotOverTime("late", { title: "% of pickups" }, [{ y: late, colour: COLOURS[1] }]);
    plotSpread("lateness", served.filter(({ late }) => late > 0).map(({ late }) => late / 60), "minutes", "riders");
  }
  plotSpread("waits", served.map(({ wait }) => wait / 60), "minutes", "riders");
  plotSpread("walks", served.flatMap(({ walked }) => walked), "metres", "walks");
}
