// Draws layers of polygons, lines and points on a canvas. An item's style wins over its layer's.
const MAP_FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const STYLE = { colour: "#0072b2", rim: "#fff", rimWidth: 1.5, ink: "#fff", width: 3, radius: 5, shape: "circle", angle: 0, opacity: 1 };
const styleOf = (layer, item) => ({ ...STYLE, ...layer, ...item });

const corners = (count, radius, turn = 0) => Array.from({ length: count }, (_, at) => {
  const [reach, angle] = [radius(at), ((at + turn) / count) * TURN];
  return [reach * Math.sin(angle), -reach * Math.cos(angle)];
});
const SHAPES = {
  square: corners(4, () => 1.25, 0.5),
  diamond: corners(4, () => 1.3),
  triangle: corners(3, () => 1.35),
  hexagon: corners(6, () => 1),
  star: corners(10, (at) => (at % 2 ? 0.55 : 1.3)),
  arrow: [[0, -1.2], [1, 1], [0, 0.45], [-1, 1]],
  cross: [[0, -0.4], [0.7, -1.1], [1.1, -0.7], [0.4, 0], [1.1, 0.7], [0.7, 1.1], [0, 0.4], [-0.7, 1.1], [-1.1, 0.7], [-0.4, 0], [-1.1, -0.7], [-0.7, -1.1]],
};

const traces = new WeakMap();
function traceOf(line) {
  if (!traces.has(line)) traces.set(line, traced(line));
  return traces.get(line);
}

function addLine(pen, xy) {
  pen.moveTo(xy[0], xy[1]);
  for (let at = 2; at < xy.length; at += 2) pen.lineTo(xy[at], xy[at + 1]);
}

function strokeLines(pen, lines, colour, width, dash = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round", lineCap: dash.length || width <= 1 ? "butt" : "round" });
  pen.setLineDash(dash);
  // Without a GPU, one path of many lines is far slower than many paths of few.
  for (let begin = 0; begin < lines.length; begin += 8) {
    pen.beginPath();
    for (const xy of lines.slice(begin, begin + 8)) addLine(pen, xy);
    pen.stroke();
  }
  pen.setLineDash([]);
}

function fillRings(pen, rings, colour) {
  pen.beginPath();
  for (const xy of rings) addLine(pen, xy);
  pen.fillStyle = colour;
  pen.fill("evenodd");
}

function drawMark(pen, [x, y], { shape, radius, angle, colour, rim, rimWidth, ink, text }) {
  pen.beginPath();
  if (shape === "circle") pen.arc(x, y, radius, 0, TURN);
  else if (shape === "pointer") {
    const heading = (angle - 90) * RADIANS;
    pen.arc(x, y, radius, heading + 0.87, heading - 0.87);
    pen.lineTo(x + 1.55 * radius * Math.cos(heading), y + 1.55 * radius * Math.sin(heading));
  } else {
    const [sin, cos] = [radius * Math.sin(angle * RADIANS), radius * Math.cos(angle * RADIANS)];
    for (const [east, south] of SHAPES[shape]) pen.lineTo(x + east * cos - south * sin, y + east * sin + south * cos);
  }
  pen.closePath();
  pen.fillStyle = colour;
  pen.fill();
  if (rimWidth) {
    Object.assign(pen, { strokeStyle: rim, lineWidth: rimWidth, lineJoin: "round" });
    pen.stroke();
  }
  if (text === undefined) return;
  const size = Math.round(Math.min(12, 1.4 * radius, (2.9 * radius) / String(text).length));
  Object.assign(pen, { font: `700 ${size}px ${MAP_FONT}`, fillStyle: ink, textAlign: "center", textBaseline: "middle" });
  pen.fillText(text, x, y + 0.5);
}

function drawArrows(pen, xy, colour) {
  const along = distancesAlong(xy);
  const count = Math.min(200, Math.floor(along.at(-1) / 110 + 0.65));
  for (let at = 0; at < count; at++) {
    const [x, y, angle] = pointAlong(xy, along, ((at + 0.5) * along.at(-1)) / count);
    drawMark(pen, [x, y], { ...STYLE, shape: "arrow", radius: 6.5, rimWidth: 1, angle, colour });
  }
}

// For each kind: where an item lies in a view, if it shows; how it is drawn; and whether a pixel is on it.
const KINDS = {
  polygons: {
    place: (view, { rings }) => view.shows(traceOf(rings[0])) && rings.map((ring) => [...view.pixels(traceOf(ring)), ...view.pixel(ring[0])]),
    draw(pen, rings, { colour, fill, width, dash }) {
      if (fill) fillRings(pen, rings, fill);
      if (width) strokeLines(pen, rings, colour, width, dash);
    },
    gap(rings, [x, y]) {
      const path = new Path2D();
      for (const xy of rings) addLine(path, xy);
      return document.createElement("canvas").getContext("2d").isPointInPath(path, x, y, "evenodd") ? 0 : Infinity;
    },
  },
  lines: {
    place: (view, { line }) => view.shows(traceOf(line)) && view.pixels(traceOf(line)),
    draw(pen, xy, { colour, width, dash, arrows }) {
      strokeLines(pen, [xy], colour, width, dash);
      if (arrows) drawArrows(pen, xy, colour);
    },
    gap: (xy, pixel, { width }) => distanceToLine(xy, pixel) - width / 2,
  },
  points: {
    place(view, { at }) {
      const pixel = view.pixel(at);
      return view.holds(pixel, 30) && pixel;
    },
    draw: drawMark,
    gap: ([x, y], pixel, { radius }) => Math.hypot(x - pixel[0], y - pixel[1]) - radius,
  },
};

// The items of some layers that a view shows, from the lowest up.
function placeItems(view, layers) {
  return layers.flatMap(([name, layer]) => {
    const items = typeof layer.items === "function" ? layer.items(view) : layer.items;
    const placed = items.flatMap((item) => {
      const where = KINDS[layer.kind].place(view, item);
      return where ? [{ name, item, where, style: styleOf(layer, item) }] : [];
    });
    if (layer.apart) moveApart(placed);
    return placed;
  });
}

// From the top down, a point steps aside to the nearest spot where those above it leave its figure readable.
function moveApart(placed) {
  const settled = [];
  for (const each of [...placed].reverse()) {
    const [[x, y], { radius }] = [each.where, each.style];
    const isFree = ([east, south]) => settled.every(({ where, style }) => Math.hypot(east - where[0], south - where[1]) >= 0.85 * (radius + style.radius));
    const around = () => [0.5, 1, 1.5, 2].flatMap((reach) => corners(12, () => reach * radius)).map(([east, south]) => [x + east, y + south]);
    if (!isFree(each.where)) each.where = around().find(isFree) ?? each.where;
    settled.push(each);
  }
}

function drawItems(pen, placed) {
  for (const { where, style } of placed) {
    pen.globalAlpha = style.opacity;
    KINDS[style.kind].draw(pen, where, style);
  }
  pen.globalAlpha = 1;
}

// The topmost item under a pixel, or else the nearest within a fingertip. Points come before lines and polygons.
function itemAt(placed, pixel) {
  for (const kind of ["points", "lines", "polygons"]) {
    let [best, least] = [null, 6];
    for (const each of placed) {
      if (each.style.kind !== kind || each.style.inert) continue;
      const gap = Math.max(0, KINDS[kind].gap(each.where, pixel, each.style));
      if (gap <= least) [best, least] = [each, gap];
    }
    if (best) return best;
  }
  return null;
}
