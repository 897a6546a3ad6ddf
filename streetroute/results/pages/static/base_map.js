// Draws what base_map.py gives. Sizes named `within` are the most metres a pixel at which a thing shows.
const GROUND = "#f2f0eb";
const AREAS = { wood: "#d3e4c9", park: "#d6ebcd", water: "#b9dcee" };
const STREETS = [
  { metres: 18, least: 2, colour: "#fbe3b5", edge: "#dcb877", far: "#e6c48a", within: Infinity, namedWithin: 30 },
  { metres: 15, least: 1.3, colour: "#fff6d9", edge: "#d5c79f", far: "#d4c8a6", within: Infinity, namedWithin: 16 },
  { metres: 12, least: 0.9, colour: "#fff", edge: "#cbc7bd", far: "#cbc7bd", within: 120, namedWithin: 9 },
  { metres: 9, least: 0.7, colour: "#fff", edge: "#d2cec5", far: "#d8d4cb", within: 45, namedWithin: 5 },
  { metres: 4.5, least: 0.6, colour: "#fff", edge: "#dad7cf", far: "#dedbd3", within: 7, namedWithin: 1.5 },
];
const TOWN = { size: 12, font: "600", colour: "#59626d", room: 14 };
const PLACES = {
  city: { ...TOWN, size: 16, colour: "#39434f", beyond: 4 },
  town: { ...TOWN, size: 13, colour: "#39434f", beyond: 2 },
  village: { ...TOWN, within: 50, room: 24 },
  suburb: { ...TOWN, within: 35, room: 20 },
  quarter: { ...TOWN, within: 14 },
  neighbourhood: { ...TOWN, size: 11, within: 9 },
  hamlet: { ...TOWN, size: 11, within: 14 },
  station: { size: 11, font: "600", colour: "#4b4f8a", within: 3.5, room: 8 },
  water: { size: 11, font: "italic", colour: "#2c6788", within: 10, room: 8 },
  park: { size: 11, font: "italic", colour: "#41703a", within: 6, room: 8 },
};

class BaseMap {
  static #made = new WeakMap();

  // Several maps of one page share the work of unpacking.
  static of(data) {
    if (!BaseMap.#made.has(data)) BaseMap.#made.set(data, new BaseMap(data));
    return BaseMap.#made.get(data);
  }

  constructor(data) {
    Object.assign(this, { data, unpacked: new Map() });
  }

  // The packed lines that a view shows, each as its pixels and its number.
  #shown(view, packed = []) {
    if (!this.unpacked.has(packed) && packed.length) this.unpacked.set(packed, packed.map((line) => traced(unpack(line))));
    const found = [];
    this.unpacked.get(packed)?.forEach((trace, number) => view.shows(trace) && found.push({ xy: view.pixels(trace), number }));
    return found;
  }

  // Returns the number of lines drawn.
  draw(pen, view) {
    const { data } = this;
    const metres = view.metresAPixel;
    const lines = (packed) => this.#shown(view, packed).map(({ xy }) => xy);
    for (const [kind, colour] of Object.entries(AREAS)) {
      for (const rings of data[kind] ?? []) fillRings(pen, lines(rings), colour);
    }
    strokeLines(pen, lines(data.river), AREAS.water, Math.max(1, Math.min(8, 10 / metres)));
    if (metres < 3) strokeLines(pen, lines(data.paths), "#00000017", 1);
    const railways = lines(data.railway);
    strokeLines(pen, railways, "#b4b4bd", metres < 5 ? 2 : 1);
    if (metres < 5) strokeLines(pen, railways, "#fff", 1, [5, 7]);
    this.#veil(pen, view);
    const ranks = STREETS.map((look, rank) => ({
      ...look,
      width: Math.max(look.least, Math.min(look.metres / metres, look.metres / Math.sqrt(metres * 1.5))),
      lines: metres < look.within ? lines(data.streets[rank].lines) : [],
    })).reverse();
    // A street too thin for two edges is one darker line.
    for (const { lines, width, edge, far } of ranks) strokeLines(pen, lines, width < 1.6 ? far : edge, width < 1.6 ? Math.min(width, 1) : width + 1.4);
    for (const { lines, width, colour } of ranks) if (width >= 1.6) strokeLines(pen, lines, colour, width);
    return ranks.reduce((count, rank) => count + rank.lines.length, 0);
  }

  // Beyond the streets nothing is known, and a cut-off sea must not pass for a coast.
  #veil(pen, view) {
    const margin = 120 / view.metresAPixel;
    const [[left, bottom], [right, top]] = this.data.bounds.map((corner) => view.pixel(corner));
    const box = (x0, y0, x1, y1) => [x0, y0, x1, y0, x1, y1, x0, y1];
    fillRings(pen, [box(-1e7, -1e7, 1e7, 1e7), box(left - margin, top - margin, right + margin, bottom + margin)], "#fafbfc");
  }

  label(labels, view) {
    const metres = view.metresAPixel;
    for (const [name, kind, lon, lat] of this.data.places ?? []) {
      const look = PLACES[kind];
      const [x, y] = view.pixel([lon, lat]);
      if (!look || metres > look.within || metres < look.beyond || !view.holds([x, y])) continue;
      labels.use(look);
      [0, -16, 16].some((shift) => labels.write(kind === "station" ? `\u25a0 ${name}` : name, [x, y + shift]));
    }
    labels.use({ size: metres < 1.2 ? 12 : 10.5, colour: "#4a525c", room: metres < 2.5 ? 5 : 11 });
    STREETS.forEach((look, rank) => {
      const { lines, names } = this.data.streets[rank];
      if (metres > look.namedWithin) return;
      const named = this.#shown(view, lines).filter(({ number }) => names[number]);
      const reach = ({ xy }) => Math.hypot(xy.at(-2) - xy[0], xy.at(-1) - xy[1]);
      for (const { xy, number } of named.sort((a, b) => reach(b) - reach(a))) labels.along(names[number], xy);
    });
  }
}
