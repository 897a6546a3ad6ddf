// Positions are [lon, lat]. The world is Web Mercator in metres of the equator, with y running south.
const EQUATOR_M = 40075016.686;
const RADIANS = Math.PI / 180;
const TURN = 2 * Math.PI;

// The first longitude seen. Others are taken to its side of the date line.
let meridian = null;

function toWorld([lon, lat]) {
  meridian ??= lon;
  const east = lon + 360 * Math.round((meridian - lon) / 360);
  const north = Math.atanh(Math.sin(Math.max(-85, Math.min(85, lat)) * RADIANS));
  return [(east / 360) * EQUATOR_M, (-north / TURN) * EQUATOR_M];
}

function fromWorld([x, y]) {
  const lon = (x / EQUATOR_M) * 360;
  return [lon - 360 * Math.round(lon / 360), Math.atan(Math.sinh((-y / EQUATOR_M) * TURN)) / RADIANS];
}

// The reverse of pack in packing.py.
function unpack(steps) {
  const line = [];
  for (let at = 0, lon = 0, lat = 0; at < steps.length; at += 2) {
    line.push([(lon += steps[at]) / 1e6, (lat += steps[at + 1]) / 1e6]);
  }
  return line;
}

// A line in the world: its points as x, y, x, y, ..., and the box round them.
function traced(line) {
  const trace = { xy: [], left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const position of line) {
    const [x, y] = toWorld(position);
    trace.xy.push(x, y);
    if (x < trace.left) trace.left = x;
    if (x > trace.right) trace.right = x;
    if (y < trace.top) trace.top = y;
    if (y > trace.bottom) trace.bottom = y;
  }
  return trace;
}

// A window of some pixels on the world, about the point x, y. `scale` is the world's metres in a pixel.
class View {
  constructor(x, y, scale, width, height) {
    Object.assign(this, { x, y, scale, width, height });
    this.left = x - (scale * width) / 2;
    this.top = y - (scale * height) / 2;
    this.metresAPixel = scale * Math.cos(fromWorld([x, y])[1] * RADIANS);
  }

  static around(positions, width, height) {
    const { left, top, right, bottom } = traced(positions);
    const room = (pixels) => Math.max(pixels - 56, pixels / 2, 1);
    const scale = Math.max((right - left) / room(width), (bottom - top) / room(height), 0.8);
    return new View((left + right) / 2, (top + bottom) / 2, scale, width, height);
  }

  pixel(position) {
    const [x, y] = toWorld(position);
    return [(x - this.left) / this.scale, (y - this.top) / this.scale];
  }

  position([x, y]) {
    return fromWorld([this.left + x * this.scale, this.top + y * this.scale]);
  }

  holds([x, y], margin = 0) {
    return x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;
  }

  shows(trace) {
    const margin = 12 * this.scale;
    return trace.right > this.left - margin && trace.left < 2 * this.x - this.left + margin
      && trace.bottom > this.top - margin && trace.top < 2 * this.y - this.top + margin;
  }

  // The pixels of a trace, as x, y, x, y, ..., without steps too small to see.
  pixels({ xy }) {
    const found = [];
    for (let at = 0, lastX = Infinity, lastY = Infinity; at < xy.length; at += 2) {
      const x = (xy[at] - this.left) / this.scale;
      const y = (xy[at + 1] - this.top) / this.scale;
      if (at === xy.length - 2 || Math.abs(x - lastX) + Math.abs(y - lastY) > 1.5) found.push((lastX = x), (lastY = y));
    }
    return found;
  }

  // Moved by some pixels, and then magnified about a pixel.
  moved([east, south], factor = 1, [x, y] = [this.width / 2, this.height / 2]) {
    const scale = Math.max(0.1, Math.min(this.scale / factor, EQUATOR_M / 500));
    return new View(
      this.left + (x - east) * this.scale + (this.width / 2 - x) * scale,
      this.top + (y - south) * this.scale + (this.height / 2 - y) * scale,
      scale, this.width, this.height,
    );
  }
}

// How far along a line of x, y, x, y, ... each of its points is.
function distancesAlong(xy) {
  const along = [0];
  for (let at = 2; at < xy.length; at += 2) along.push(along.at(-1) + Math.hypot(xy[at] - xy[at - 2], xy[at + 1] - xy[at - 1]));
  return along;
}

// The point at a distance along such a line, and its heading in degrees clockwise from north.
function pointAlong(xy, along, distance) {
  const end = Math.max(1, Math.min(countBelow(along, distance), along.length - 1));
  const [x0, y0, x1 = x0, y1 = y0] = xy.slice(2 * end - 2, 2 * end + 2);
  const share = (distance - along[end - 1]) / (along[end] - along[end - 1]) || 0;
  return [x0 + share * (x1 - x0), y0 + share * (y1 - y0), Math.atan2(x1 - x0, y0 - y1) / RADIANS];
}

// A line of positions to travel along.
class Path {
  constructor(line) {
    this.xy = traced(line).xy;
    this.along = distancesAlong(this.xy);
  }

  // The position after a share of the way, and the heading there.
  after(share) {
    const [x, y, angle] = pointAlong(this.xy, this.along, Math.max(0, Math.min(1, share)) * this.along.at(-1));
    return { at: fromWorld([x, y]), angle };
  }
}

// How many of some sorted items come before a value.
function countBelow(items, value, key = (item) => item) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function distanceToLine(xy, [x, y]) {
  let least = Infinity;
  for (let at = 2; at < xy.length; at += 2) {
    const [dx, dy, px, py] = [xy[at] - xy[at - 2], xy[at + 1] - xy[at - 1], x - xy[at - 2], y - xy[at - 1]];
    const share = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
    least = Math.min(least, Math.hypot(px - share * dx, py - share * dy));
  }
  return least;
}
