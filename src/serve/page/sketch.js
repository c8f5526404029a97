// A shape drawn by hand, as an example.

/** @type {Array<{x: number, y: number}>} From left to right. */
let stroke = [];

/** @type {() => void} */
function drawStroke() {
  const context = Object.assign(freshContext(byId("pad")), { strokeStyle: colour("--ink"), lineWidth: 2 });
  for (const { x, y } of stroke) context.lineTo(x, y);
  context.stroke();
}

/** Samples the stroke evenly, with up as more.
 * @type {() => void} */
function useStroke() {
  if (stroke.length < 2 || !byId("sketch-length").reportValidity()) return;
  const length = byId("sketch-length").valueAsNumber || 100, left = stroke[0].x, width = stroke.at(-1).x - left;
  let next = 1;
  const example = Array.from({ length }, (_, at) => {
    const x = left + width * at / (length - 1);
    while (next < stroke.length - 1 && stroke[next].x < x) next++;
    const [one, other] = [stroke[next - 1], stroke[next]];
    return Math.round(-100 * (one.y + (other.y - one.y) * (x - one.x) / (other.x - one.x))) / 100;
  });
  startFrom({ like: [example] });
}

Object.assign(byId("pad"), {
  onpointerdown(event) { this.setPointerCapture(event.pointerId); stroke = [{ x: event.offsetX, y: event.offsetY }]; },
  onpointermove(event) {
    if (!event.buttons || !stroke.length) return;
    // Going back rubs out.
    stroke = [...stroke.filter(({ x }) => x < event.offsetX), { x: event.offsetX, y: event.offsetY }];
    drawStroke();
  },
  onpointerup: useStroke,
});
byId("sketch-length").onchange = useStroke;
byId("sketch").onclick = () => {
  byId("sketch").ariaExpanded = String(byId("sketcher").hidden);
  byId("sketcher").hidden = !byId("sketcher").hidden;
  const [from, to] = rowsInView();
  byId("sketch-length").value ||= Math.max(16, Math.min(20000, Math.round((to - from) / 10)));
};

