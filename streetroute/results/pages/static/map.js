// A map that pans and zooms: a base map from base_map.py under named layers.

// An element with attributes and children. Strings become text, never markup.
function element(name, attributes = {}, ...children) {
  const made = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) made.addEventListener(key.slice(2), value);
    else made.setAttribute(key, value);
  }
  made.append(...children);
  return made;
}

function penFor(canvas, view, ratio = devicePixelRatio) {
  Object.assign(canvas, { width: Math.round(view.width * ratio), height: Math.round(view.height * ratio) });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  return pen;
}

// Names go over lines and under points, and give way to large points.
function paint(pen, view, base, placed) {
  const points = placed.filter(({ style }) => style.kind === "points");
  const labels = new Labels(pen, view);
  pen.fillStyle = GROUND;
  pen.fillRect(0, 0, view.width, view.height);
  const streets = base?.draw(pen, view) ?? 0;
  drawItems(pen, placed.filter(({ style }) => style.kind !== "points"));
  for (const { where, style } of points) if (style.radius >= 7 || style.label) labels.reserve(where, 1.6 * style.radius);
  for (const { where, style } of placed) if (style.kind === "lines" && style.width >= 2) labels.avoid(where);
  labels.reserve([view.width - 24, 56], 40, 104);
  const scale = drawScale(pen, view, labels);
  labels.use({ size: 12, font: "700", colour: "#1d2733" });
  for (const { where, style } of points) if (style.label) labels.beside(style.label, where, style.radius);
  base?.label(labels, view);
  drawItems(pen, points);
  return { scale, names: labels.written.map(({ text }) => text), shapes: streets + placed.length };
}

function drawScale(pen, view, labels) {
  const most = 110 * view.metresAPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((step) => step * power <= most);
  const [end, text] = [12 + metres / view.metresAPixel, metres >= 1000 ? `${metres / 1000} km` : `${metres} m`];
  labels.use({ size: 11, colour: "#39434f" });
  labels.write(text, [6 + end / 2, 15]);
  labels.reserve([6 + end / 2, 18], end, 20);
  for (const [colour, width] of [["#fff", 3.5], ["#39434f", 1]]) strokeLines(pen, [[12, 19, 12, 24.5, end, 24.5, end, 19]], colour, width);
  return text;
}

class StreetMap {
  #layers = new Map();
  #listeners = { click: [], draw: [] };
  #placed = { still: [], moving: [] };
  #stale = new Set();
  #home = [[0, 0]];
  #fitted = null;
  #painted = null;
  #settling = 0;

  constructor(frame, base = null) {
    const button = (text, name, onclick) => element("button", { type: "button", title: name, "aria-label": name, onclick }, text);
    this.still = element("canvas");
    this.moving = element("canvas", { tabindex: 0, role: "img", "aria-label": "Map. Arrow keys pan it, and plus and minus zoom." });
    this.tip = element("div", { class: "tip", hidden: "" });
    this.credit = element("small");
    this.frame = frame;
    frame.classList.add("street-map");
    frame.replaceChildren(this.still, this.moving, this.credit, this.tip, element(
      "div", { class: "zoom" },
      button("+", "Zoom in", () => this.move([0, 0], 2)),
      button("\u2212", "Zoom out", () => this.move([0, 0], 0.5)),
      button("\u2302", "Show everything", () => this.fit()),
    ));
    this.setBase(base);
    followGestures(this, this.moving);
    new ResizeObserver(() => this.#resize()).observe(frame);
  }

  setBase(base) {
    this.base = base && BaseMap.of(base);
    this.credit.textContent = base?.credit ?? "";
    this.fit(base?.bounds ?? this.#home, { home: true });
  }

  // Add a layer on top, or replace one where it is. With null, remove it.
  set(name, layer) {
    for (const each of [this.#layers.get(name), layer]) if (each) this.#redraw(each.moving ? "moving" : "still");
    if (layer) this.#layers.set(name, layer);
    else this.#layers.delete(name);
  }

  // Replace all layers by those of an object.
  show(layers) {
    for (const name of [...this.#layers.keys()]) this.set(name, null);
    for (const [name, layer] of Object.entries(layers)) this.set(name, layer);
  }

  on(event, listener) {
    this.#listeners[event].push(listener);
  }

  // Show some positions. With `home`, they are also what the map's own button shows.
  fit(positions = this.#home, { home = false } = {}) {
    if (!positions.length) return;
    if (home) this.#home = positions;
    this.#fitted = positions;
    this.view = View.around(positions, this.frame.clientWidth, this.frame.clientHeight);
    this.#redraw("still", "moving");
  }

  move(shift, factor, about) {
    this.view = this.view.moved(shift, factor, about);
    this.#fitted = null;
    this.tip.hidden = true;
    if (!(this.drawn?.shapes > 1500)) return this.#redraw("still", "moving");
    // A full map takes too long for every frame, so its picture is stretched until the hand rests.
    const [old, view] = [this.#painted, this.view];
    const [x, y] = [(old.left - view.left) / view.scale, (old.top - view.top) / view.scale];
    this.still.style.transform = `translate(${x}px, ${y}px) scale(${old.scale / view.scale})`;
    this.#redraw("moving");
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => this.#redraw("still"), 120);
  }

  // What is at a pixel: its position, and the topmost item there with the name of its layer.
  at(pixel) {
    const [lon, lat] = this.view.position(pixel);
    const found = itemAt([...this.#placed.still, ...this.#placed.moving], pixel);
    return { lon, lat, layer: found?.name, item: found?.item, title: found?.style.title };
  }

  click(pixel) {
    const found = this.at(pixel);
    this.hover(pixel);
    for (const listener of this.#listeners.click) listener(found);
  }

  hover(pixel) {
    const { item, title } = pixel ? this.at(pixel) : {};
    this.moving.style.cursor = title ? "pointer" : "";
    this.tip.hidden = !title;
    if (!title) return;
    this.tip.textContent = typeof title === "function" ? title(item) : title;
    const beside = (at, size, room) => `${Math.max(0, at + 14 + size < room ? at + 14 : at - 14 - size)}px`;
    this.tip.style.left = beside(pixel[0], this.tip.offsetWidth, this.view.width);
    this.tip.style.top = beside(pixel[1], this.tip.offsetHeight, this.view.height);
  }

  // A canvas of any size with some layers, for paper. It shows `positions`, or else what the map shows now.
  picture(width, height, layers = Object.fromEntries(this.#layers), positions = this.#fitted) {
    const { x, y, scale } = this.view;
    const magnified = Math.min(width / this.view.width, height / this.view.height);
    const view = positions ? View.around(positions, width, height) : new View(x, y, scale / magnified, width, height);
    const canvas = element("canvas");
    paint(penFor(canvas, view, 2), view, this.base, placeItems(view, Object.entries(layers)));
    return canvas;
  }

  #resize() {
    const { view: { x, y, scale, width, height }, frame: { clientWidth, clientHeight } } = this;
    if (!clientWidth || (width === clientWidth && height === clientHeight)) return;
    if (this.#fitted) return this.fit(this.#fitted);
    this.view = new View(x, y, scale, clientWidth, clientHeight);
    this.#redraw("still", "moving");
  }

  #redraw(...canvases) {
    if (!this.#stale.size) requestAnimationFrame(() => this.#draw());
    for (const canvas of canvases) this.#stale.add(canvas);
  }

  #draw() {
    const [{ view }, stale] = [this, this.#stale];
    this.#stale = new Set();
    if (!view.width || !view.height) return;
    const place = (moving) => placeItems(view, [...this.#layers].filter(([, layer]) => !layer.moving === !moving));
    if (stale.has("still")) {
      this.drawn = paint(penFor(this.still, view), view, this.base, (this.#placed.still = place(false)));
      this.still.style.transform = "";
      this.#painted = view;
    }
    if (stale.has("moving")) drawItems(penFor(this.moving, view), (this.#placed.moving = place(true)));
    this.frame.dataset.drawn = "";
    for (const listener of this.#listeners.draw) listener();
  }

  // The items that are drawn now, of one layer.
  items(name) {
    return [...this.#placed.still, ...this.#placed.moving].filter((each) => each.name === name).map(({ item }) => item);
  }
}
