// Pans, zooms, hovers and clicks a StreetMap, by mouse, fingers or keys.
function followGestures(map, surface) {
  const pointers = new Map();
  let travelled = 0;
  const pixelOf = (event) => [event.offsetX, event.offsetY];
  const on = (name, listener) => surface.addEventListener(name, listener, { passive: false });

  // The middle of the first two pointers, and the distance between them.
  function grip() {
    const [[x0, y0], [x1, y1] = [x0, y0]] = pointers.values();
    return [(x0 + x1) / 2, (y0 + y1) / 2, Math.hypot(x1 - x0, y1 - y0) || 1];
  }

  on("pointerdown", (event) => {
    if (event.button) return;
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, pixelOf(event));
    surface.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return map.hover(pixelOf(event));
    const [x0, y0, span0] = grip();
    pointers.set(event.pointerId, pixelOf(event));
    const [x, y, span] = grip();
    travelled += Math.hypot(x - x0, y - y0);
    if (travelled > 4) map.move([x - x0, y - y0], span / span0, [x, y]);
  });
  on("pointerup", (event) => pointers.delete(event.pointerId) && travelled <= 4 && map.click(pixelOf(event)));
  on("pointercancel", (event) => pointers.delete(event.pointerId));
  on("pointerleave", (event) => event.pointerType === "mouse" && map.hover(null));
  on("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    map.move([0, 0], 2 ** Math.max(-1, Math.min(1, -pixels / 250)), pixelOf(event));
  });
  on("keydown", (event) => {
    const shift = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if ((!shift && !factor) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    map.move(shift ?? [0, 0], factor);
  });
}
