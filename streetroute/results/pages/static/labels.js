// Writes names on a map, each only where nothing else stands.
class Labels {
  static CELL = 6;

  constructor(pen, view) {
    Object.assign(this, { pen, view, taken: new Set(), drawnOver: new Set(), written: [] });
  }

  // The cells that a bar of some length and thickness covers.
  #cells([x, y], length, thickness, angle) {
    const [cos, sin, cells] = [Math.cos(angle), Math.sin(angle), []];
    const [steps, rows] = [Math.ceil(length / 5) || 1, Math.ceil(thickness / 5) || 1];
    for (let step = 0; step <= steps; step++) {
      for (let row = 0; row <= rows; row++) {
        const [along, across] = [(step / steps - 0.5) * length, (row / rows - 0.5) * thickness];
        const [east, south] = [x + along * cos - across * sin, y + along * sin + across * cos];
        cells.push(Math.floor(east / Labels.CELL) * 4096 + Math.floor(south / Labels.CELL));
      }
    }
    return cells;
  }

  reserve(pixel, width, height = width) {
    for (const cell of this.#cells(pixel, width, height, 0)) this.taken.add(cell);
  }

  // A street's name would hide a line that runs along the street, so it steps aside.
  avoid(xy) {
    for (let at = 2; at < xy.length; at += 2) {
      const [x0, y0, x1, y1] = xy.slice(at - 2, at + 2);
      const length = Math.min(Math.hypot(x1 - x0, y1 - y0), 4000);
      for (const cell of this.#cells([(x0 + x1) / 2, (y0 + y1) / 2], length, 4, Math.atan2(y1 - y0, x1 - x0))) this.drawnOver.add(cell);
    }
  }

  // `look` has a size and a colour, and may have a font's weight and slant, and the room to keep round the text.
  use(look) {
    this.look = look;
    Object.assign(this.pen, {
      font: `${look.font ?? ""} ${look.size}px ${MAP_FONT}`, fillStyle: look.colour, strokeStyle: "#ffffffe0",
      lineWidth: 3, lineJoin: "round", textAlign: "center", textBaseline: "middle",
    });
  }

  widthOf(text) {
    return this.pen.measureText(text).width;
  }

  // Whether there was room.
  write(text, [x, y], angle = 0) {
    const { pen, view, look: { size, room = 4 } } = this;
    if (!view.holds([x, y], -size) || this.written.some((other) => other.text === text && Math.hypot(other.x - x, other.y - y) < 320)) return false;
    const width = this.widthOf(text);
    const [east, south] = [(Math.cos(angle) * width) / 2, (Math.sin(angle) * width) / 2];
    if (!view.holds([x + east, y + south], -4) || !view.holds([x - east, y - south], -4)) return false;
    if (this.#cells([x, y], width, size - 2, angle).some((cell) => this.taken.has(cell))) return false;
    for (const cell of this.#cells([x, y], width + 2 * room, size + 2 * room, angle)) this.taken.add(cell);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
    this.written.push({ text, x, y });
    return true;
  }

  beside(text, [x, y], radius) {
    const [across, up] = [radius + 9 + this.widthOf(text) / 2, radius + 6 + this.look.size];
    return [[x + across, y], [x - across, y], [x, y - up], [x, y + up]].some((pixel) => this.write(text, pixel));
  }

  // On those stretches of a line that are straight enough.
  along(text, xy) {
    const along = distancesAlong(xy);
    if (along.at(-1) < 3.5 * text.length) return;
    const width = this.widthOf(text);
    const spare = along.at(-1) - 0.9 * width;
    // From the middle outwards.
    for (let turn = 0, shift = 0; 2 * Math.abs(shift) <= spare; shift = 24 * (++turn % 2 ? (turn + 1) / 2 : -turn / 2)) {
      const [x, y] = pointAlong(xy, along, along.at(-1) / 2 + shift);
      if (!this.view.holds([x, y])) continue;
      const [[x0, y0], [x1, y1]] = [-0.45, 0.45].map((side) => pointAlong(xy, along, along.at(-1) / 2 + shift + side * width));
      if (Math.hypot((x0 + x1) / 2 - x, (y0 + y1) / 2 - y) > 3.5 || Math.hypot(x1 - x0, y1 - y0) < 0.87 * width) continue;
      const angle = Math.atan((y1 - y0) / (x1 - x0));
      const under = this.#cells([x, y], width, 0, angle);
      const aside = under.filter((cell) => this.drawnOver.has(cell)).length > under.length / 3 ? 11 : 0;
      this.write(text, [(x0 + x1 + 2 * x) / 4 + aside * Math.sin(angle), (y0 + y1 + 2 * y) / 4 - aside * Math.cos(angle)], angle);
    }
  }
}
