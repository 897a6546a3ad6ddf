const choice = document.getElementById("shuttle");
// With more shuttles than colours that can be told apart, all share one, and busy streets show darker.
const many = data.routes.length > data.colours.length;
const colourOf = (route) => data.colours[many ? 0 : data.routes.indexOf(route)];
const chosen = () => (choice.value === "" ? data.routes : [data.routes[Number(choice.value)]]);
const line = (points, style, more) => ({ ...points, mode: "lines", line: style, hoverinfo: "skip", ...more });
const markers = (points, marker, more) => ({ ...points, mode: "markers", marker, hoverinfo: "text", ...more });

function joined(routes, part) {
  const column = (name) => routes.flatMap((route) => [...(route[part][name] ?? []), null]);
  return { x: column("x"), y: column("y"), hovertext: column("hovertext") };
}

function overview(routes) {
  return [
    ...routes.map((route) => line(route.line, { color: colourOf(route), width: 2 }, { opacity: many ? 0.25 : 0.7, meta: "route" })),
    markers(joined(routes, "stops"), { size: 4, color: "#0b2f4a" }, { meta: "stops" }),
  ];
}

function detail(routes) {
  const ink = "#1d2733";
  const rim = { color: "#fff", width: 1.5 };
  const silent = { hoverinfo: "skip" };
  const each = (trace) => routes.map((route) => trace(route, colourOf(route)));
  return [
    ...each((route, color) => line(route.line, { color, width: 4 }, { opacity: 0.85, meta: "route" })),
    ...each((route, color) => markers(
      { x: route.arrows.x, y: route.arrows.y },
      { symbol: "triangle-up", angle: route.arrows.angle, size: 13, color, line: { color: "#fff", width: 1 } },
      silent,
    )),
    line(joined(routes, "walks"), { color: ink, width: 2, dash: "2px,3px" }),
    markers(joined(routes, "origin"), { size: 8, color: "#fff", line: { color: ink, width: 2 } }, silent),
    markers(joined(routes, "destination"), { size: 8, color: ink, symbol: "square" }, silent),
    markers(joined(routes, "depot"), { size: 19, color: ink, symbol: "star", line: rim }, silent),
    markers(joined(routes, "labels"), { size: 8, color: ink, opacity: 0 }),
    ...each((route, color) => markers(route.stops, { size: route.stops.text.map((text) => (text.length > 2 ? 30 : 23)), color, line: rim, opacity: 1 }, {
      mode: "markers+text", textfont: { color: "#fff", size: 12, weight: 700 }, meta: "stops",
    })),
  ];
}

function drawMap() {
  const routes = chosen();
  const crowded = routes.length > 1 && (many || routes.flatMap((route) => route.stops.x).length > 80);
  const cross = { size: crowded ? 6 : 9, color: "#a33b00", symbol: "x" };
  const traces = [
    line(data.streets.paths ?? {}, { color: "#e0e7df", width: 0.8 }),
    line(data.streets.minor ?? {}, { color: "#ccd2da", width: crowded ? 1 : 1.8 }),
    line(data.streets.main ?? {}, { color: "#bcc4ce", width: crowded ? 1.5 : 3 }),
    ...(choice.value === "" ? [markers(data.unserved, cross, { opacity: 0.75 })] : []),
    ...(crowded ? overview(routes) : detail(routes)),
  ];
  const [low, high] = data.extent;
  const axis = (at) => {
    const margin = 0.04 * (high[at] - low[at]) + 30;
    return { visible: false, range: [low[at] - margin, high[at] + margin] };
  };
  document.getElementById("hint").textContent = `Drag to pan, scroll to zoom, and hover over a stop. ${
    crowded ? "Choose one shuttle to see its direction, numbered stops and walks." : ""}`;
  document.querySelector(".key").classList.toggle("crowded", crowded);
  const layout = {
    font, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, dragmode: "pan", hovermode: "closest",
    plot_bgcolor: "#f8f9fb", hoverlabel: { bgcolor: "#fff", font, align: "left" }, uirevision: "kept",
    xaxis: axis(0), yaxis: { ...axis(1), scaleanchor: "x" },
  };
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  return Plotly.react("map", traces, layout, { responsive: true, scrollZoom: true, displayModeBar: true, displaylogo: false, modeBarButtons });
}

function drawScale(map) {
  const [west, east] = map.layout.xaxis.range;
  const metresAPixel = (east - west) / map.clientWidth;
  const power = 10 ** Math.floor(Math.log10(130 * metresAPixel));
  const metres = power * [5, 2, 1].find((step) => step * power <= 130 * metresAPixel);
  const scale = document.getElementById("scale");
  scale.style.width = `${metres / metresAPixel}px`;
  scale.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
}

function drawLoad() {
  const changes = chosen().flatMap((route) => route.changes).sort((a, b) => a[0] - b[0]);
  let seats = 0;
  const trace = {
    x: changes.map((change) => change[0]), y: changes.map((change) => (seats += change[1])),
    mode: "lines", fill: "tozeroy", line: { shape: "hv", color: data.colours[0], width: 1.5 },
    hovertemplate: "%{y} seats at %{x:.0f} min<extra></extra>",
  };
  const whole = trace.y.every((taken) => taken <= 4) ? { dtick: 1 } : {};
  drawChart("load", [trace], `minutes from ${data.start || "the start"}`, "seats", { xaxis: { rangemode: "tozero" }, yaxis: whole });
}

function drawSpread(id, unit, counted) {
  const trace = { type: "histogram", x: data[id], nbinsx: 20, marker: { color: data.colours[0] }, hovertemplate: `%{x} ${unit}: %{y}<extra></extra>` };
  const whole = data[id].length <= 24 ? { dtick: 1 } : {};
  drawChart(id, [{ ...trace, xbins: { start: 0 } }], unit, counted, { xaxis: { rangemode: "tozero" }, yaxis: whole });
}

const timetables = [...document.querySelectorAll("details[data-route]")];
timetables.forEach((table, index) => many || table.style.setProperty("--colour", data.colours[index]));
choice.addEventListener("change", () => {
  for (const table of timetables) {
    table.hidden = choice.value !== "" && table.dataset.route !== choice.value;
    table.open = table.dataset.route === choice.value || timetables.length === 1;
  }
  if (data.extent) drawMap();
  drawLoad();
});
if (data.extent) {
  drawMap().then((map) => {
    map.on("plotly_afterplot", () => drawScale(map));
    drawScale(map);
  });
}
drawLoad();
drawSpread("waits", "minutes", "riders");
drawSpread("walks", "metres", "walks");
