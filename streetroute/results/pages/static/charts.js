// Charts as SVG.
// Okabe and Ito's colours, which colour-blind readers can tell apart, without the yellow that white washes out.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const MARKS = ["circle", "square", "diamond", "triangle", "cross", "star"];
const figure = (value, digits = 0) => value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }).replace(/^-(?=[0.]+$)/, "");
const brief = (value) => value.toLocaleString("en-US", { maximumFractionDigits: Math.abs(value) < 10 ? 2 : 1 });
const known = (value) => value !== null && value !== undefined;

function svg(name, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

function svgMark(shape, x, y, radius, attributes, ...children) {
  if (shape === "circle") return svg("circle", { cx: x, cy: y, r: radius, ...attributes }, ...children);
  const points = SHAPES[shape].map(([east, south]) => [x + east * radius, y + south * radius]).join(" ");
  return svg("polygon", { points, ...attributes }, ...children);
}

// A point of a map, for a key.
function markIcon(style) {
  const { shape, colour, rim, rimWidth } = { ...STYLE, ...style };
  const look = { fill: colour, stroke: rim, "stroke-width": rimWidth };
  return svg("svg", { width: 18, height: 18, "aria-hidden": true }, svgMark(shape in SHAPES ? shape : "circle", 9, 9, Math.min(style.radius ?? 5, 6.5), look));
}

// The least of 1, 2 and 5 times a power of ten that is no less than a value.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((step) => step * power >= value * (1 - 1e-9));
}

// An axis over some values, with about `count` ticks. It starts at 0 unless it is `loose`.
function axisOf(given, values, count) {
  let low = given.min ?? values.reduce((a, b) => Math.min(a, b), given.loose && values.length ? Infinity : 0);
  let high = given.max ?? values.reduce((a, b) => Math.max(a, b), low);
  if (high <= low) [low, high] = [given.loose ? low - 1 : low, low + 1];
  const least = Math.max((high - low) / count, given.whole ? 1 : 0);
  const step = given.steps?.find((each) => each >= least) ?? roundStep(least);
  const pad = given.loose ? (high - low) * 0.05 : 0;
  [low, high] = [given.min ?? low - pad, given.max ?? (given.loose ? high + pad : Math.ceil(high / step - 1e-9) * step)];
  const { origin = 0 } = given;
  const first = Math.ceil((low - origin) / step - 1e-9);
  const ticks = Array.from({ length: Math.floor((high - origin) / step + 1e-9) - first + 1 }, (_, at) => origin + (first + at) * step || 0);
  return { format: brief, ...given, low, high, ticks: given.ticks?.length <= 2 * count ? given.ticks : ticks };
}

// Stripes tell a series apart without colour.
function paintOf(series, id) {
  if (!series.striped) return [series.colour];
  const stripes = [svg("rect", { width: 5, height: 5, fill: series.colour }), svg("rect", { width: 1.6, height: 5, fill: "#fff", opacity: 0.75 })];
  return [`url(#${id})`, svg("pattern", { id, width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" }, ...stripes)];
}

function drawSeries(series, id, toX, toY, describe) {
  const { kind, x, y, colour, base, low, high, width = 1, dash = "", mark } = series;
  const points = x.map((_, at) => at).filter((at) => known(x[at]) && known(y[at]));
  const title = (at) => svg("title", {}, describe(series, at));
  if (kind === "bars") {
    const [fill, ...pattern] = paintOf(series, id);
    const pixels = toX(width) - toX(0);
    return [...pattern, ...points.filter((at) => y[at]).map((at) => svg("rect", {
      x: toX(x[at]) - 0.45 * pixels, width: 0.9 * pixels, y: toY(base[at] + y[at]), height: toY(0) - toY(y[at]), fill,
    }, title(at)))];
  }
  const path = points.map((at, count) => `${points[count - 1] === at - 1 ? "L" : "M"}${toX(x[at])},${toY(y[at])}`).join("");
  const spans = points.filter((at) => low?.[at] < high?.[at]).map((at) => `M${toX(x[at]) - 3},${toY(low[at])}h6h-3V${toY(high[at])}h-3h6`);
  return [
    ...(kind === "line" ? [svg("path", { d: path, fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dash, "stroke-linejoin": "round" })] : []),
    svg("path", { d: spans.join(""), fill: "none", stroke: colour }),
    ...(mark ? points.map((at) => svgMark(mark, toX(x[at]), toY(y[at]), series.radius ?? 3.5, { fill: colour, opacity: series.opacity ?? 1 }, title(at))) : []),
  ];
}

function drawPlot(id, chart, shown, width, height) {
  // Bars stand on those of the series before them.
  const tops = new Map();
  const series = shown.map((each) => (each.kind !== "bars" ? each : {
    ...each, base: each.x.map((x, at) => tops.set(x, (tops.get(x) ?? 0) + each.y[at]).get(x) - each.y[at]),
  }));
  const xs = series.flatMap(({ kind, x, width = 1 }) => (kind === "bars" ? x.flatMap((at) => [at - width / 2, at + width / 2]) : x));
  const ys = [...tops.values(), chart.target?.y, ...series.flatMap((each) => [...each.y, ...(each.low ?? []), ...(each.high ?? [])])];
  const [x, y] = [axisOf(chart.x, xs.filter(known), (width - 60) / (chart.x.room ?? 55)), axisOf(chart.y, ys.filter(known), height / 50)];
  const [left, right, top, bottom] = [14 + 7 * Math.max(...y.ticks.map((tick) => y.format(tick).length)), width - 18, 24, height - 38];
  const toX = (value) => left + ((value - x.low) / (x.high - x.low)) * (right - left);
  const toY = (value) => bottom - ((value - y.low) / (y.high - y.low)) * (bottom - top);
  const text = (words, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, words);
  const rule = (y, look) => svg("line", { x1: left, x2: right, y1: y, y2: y, ...look });
  const describe = (each, at) => [each.name, each.titles?.[at] ?? `${x.title}: ${x.format(each.x[at])}`, `${y.title}: ${brief(each.y[at])}`].filter(Boolean).join("\n");
  const area = { x: left - 5, y: top - 5, width: right - left + 10, height: bottom - top + 10 };
  return svg(
    "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${y.title} by ${x.title}` },
    ...y.ticks.flatMap((tick) => [rule(toY(tick), { stroke: "#e4e8ed" }), text(y.format(tick), left - 7, toY(tick) + 4, "end")]),
    ...x.ticks.flatMap((tick) => [svg("path", { d: `M${toX(tick)},${bottom}v4`, stroke: "#8792a0" }), text(x.format(tick), toX(tick), bottom + 17, "middle")]),
    text(y.title, 0, 12, "start"), text(x.title, (left + right) / 2, height - 4, "middle"), rule(bottom, { stroke: "#8792a0" }),
    ...(chart.target ? [rule(toY(chart.target.y), { stroke: "#56626f", "stroke-dasharray": "2 3" }), text(chart.target.name, left + 4, toY(chart.target.y) - 4, "start")] : []),
    svg("svg", { ...area, viewBox: Object.values(area).join(" ") }, ...series.flatMap((each, at) => drawSeries(each, `${id}-${at}`, toX, toY, describe))),
  );
}

function swatch(series, id) {
  const sample = { ...series, x: [0, 1, 2], y: series.kind === "bars" ? [0, 1, 0] : [0.5, 0.5, 0.5], base: [0, 0, 0], width: 1.4, low: [], opacity: 1 };
  const parts = drawSeries({ ...sample, mark: null }, id, (x) => 11 * x, (y) => 12 - 12 * y, () => "");
  return svg("svg", { width: 22, height: 12 }, ...parts, ...(series.mark ? [svgMark(series.mark, 11, 6, 3.5, { fill: series.colour })] : []));
}

const plots = new Map();
let printing = false;
const replotter = new ResizeObserver((entries) => printing || entries.forEach(({ target }) => plots.get(target)()));
// Paper has two charts a row, whatever the window's width.
for (const [event, size] of [["beforeprint", [400, 230]], ["afterprint", []]]) {
  addEventListener(event, () => {
    printing = event === "beforeprint";
    for (const draw of plots.values()) draw(...size);
  });
}

// A chart has the axes `x` and `y`, each with a title, and may have a `target` line. Each of its `series` has values
// `x` and `y`, and is drawn as "bars", as a "line" or else as marks, by its `kind`.
function plot(id, chart) {
  const frame = document.getElementById(id);
  const hidden = new Set();
  const all = chart.series.map((series, at) => ({
    colour: COLOURS[at % COLOURS.length], mark: series.kind === "bars" ? null : MARKS[at % MARKS.length], ...series,
  }));
  const named = all.filter((series) => series.name);
  const entry = (series, at) => element("button", {
    type: "button", "aria-pressed": true,
    onclick({ currentTarget }) {
      currentTarget.setAttribute("aria-pressed", hidden.delete(series) || !hidden.add(series));
      draw();
    },
  }, swatch(series, `${id}-key-${at}`), series.name);
  const picture = element("div", { class: "plot" });
  const draw = (width = picture.clientWidth, height = picture.clientHeight) => {
    if (width) picture.replaceChildren(drawPlot(id, chart, all.filter((series) => !hidden.has(series)), width, height));
  };
  frame.replaceChildren(picture, element("div", { class: "legend" }, ...(named.length > 1 ? named.map(entry) : [])));
  plots.set(frame, draw);
  replotter.observe(frame);
}
