// Zooming, moving and selecting on the chart, by pointer, touch and keyboard.

const FEWEST_SELECTED = 4;

/** @type {?number} The row at which a selection began. */
let anchor = null;

/** @type {(event: MouseEvent) => number} */
function rowAt(event) {
  const box = byId("chart").getBoundingClientRect(), [from, to] = rowsInView();
  const share = (event.clientX - box.left - AXIS_WIDTH) / (box.width - AXIS_WIDTH);
  return Math.max(from, Math.min(to - 1, from + Math.floor(share * (to - from))));
}

/** Reaching the newest row follows the feed again.
 * @type {(end: number, span: number) => void} */
function show(end, span) {
  view = { end: end >= traceEnd() ? null : Math.round(end), span: Math.round(span) };
  redraw();
}

/** Keeps a row where it is: by default the newest while following, else the middle one.
 * @type {(factor: number, fixed?: number) => void} */
function zoom(factor, fixed) {
  const [from, to] = rowsInView(), span = Math.max(LEAST_SPAN, Math.min(MOST_ROWS, (to - from) * factor));
  fixed ??= view.end === null ? to : (from + to) / 2;
  if (to > from) show(fixed + (to - fixed) * span / (to - from), span);
}

/** @type {(share: number) => void} */
function pan(share) {
  const [from, to] = rowsInView();
  show(to + share * (to - from), view.span);
}

/** @type {(start: number, end: number) => void} */
const showAround = (start, end) => show(end + 2 * (end - start), 5 * (end - start));

/** @type {(one: number, other: number) => void} */
function select(one, other) {
  selection = { from: Math.min(one, other), to: Math.max(one, other) + 1 };
  [byId("from").value, byId("to").value] = [selection.from, selection.to - 1];
  redraw();
}

/** @type {() => void} */
function searchSelection() {
  if (selection && selection.to - selection.from >= FEWEST_SELECTED) useRows(trace.key, selection.from, selection.to);
  else selection = null;
  redraw();
}

Object.assign(byId("chart"), {
  onpointerdown(event) {
    if (event.button !== 0 || !trace.values.length) return;
    this.setPointerCapture(event.pointerId);
    // The feed must not move under the hand.
    view.end = rowsInView()[1];
    [anchor, selection] = [rowAt(event), null];
  },
  onpointermove(event) {
    cursor = rowAt(event);
    if (anchor !== null && event.buttons) select(anchor, cursor);
    redraw();
  },
  onpointerup() { if (anchor !== null) searchSelection(); anchor = null; },
  onpointercancel() { [anchor, selection] = [null, null]; redraw(); },
  onpointerleave() { cursor = null; redraw(); },
  onwheel(event) {
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX / this.clientWidth);
    else zoom(event.deltaY > 0 ? 1.25 : 0.8, rowAt(event));
  },
  onkeydown(event) {
    const [from, to] = rowsInView(), step = Math.max(1, Math.round((to - from) / 100));
    const move = (rows) => {
      const before = cursor ?? to - 1;
      cursor = Math.max(trace.start, Math.min(traceEnd() - 1, before + rows));
      anchor = event.shiftKey ? anchor ?? before : null;
      if (anchor !== null) select(anchor, cursor);
      view.end = Math.min(Math.max(to, cursor + 1), cursor + to - from);
    };
    const action = {
      ArrowLeft: () => move(-step), ArrowRight: () => move(step), PageUp: () => move(-10 * step), PageDown: () => move(10 * step),
      Home: () => move(-Infinity), End: () => move(Infinity), "+": () => zoom(0.5, cursor ?? undefined), "=": () => zoom(0.5, cursor ?? undefined),
      "-": () => zoom(2, cursor ?? undefined), Enter: searchSelection, Escape: () => { [anchor, selection] = [null, null]; },
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey || to === from) return;
    event.preventDefault();
    action();
    redraw();
  },
});
byId("zoom-in").onclick = () => zoom(0.5);
byId("zoom-out").onclick = () => zoom(2);
byId("pan-left").onclick = () => pan(-0.5);
byId("pan-right").onclick = () => pan(0.5);
byId("show-all").onclick = () => show(Infinity, MOST_ROWS);
byId("follow").onclick = () => { view.end = view.end === null ? rowsInView()[1] : null; redraw(); };
byId("rows-form").onsubmit = (event) => {
  event.preventDefault();
  select(byId("from").valueAsNumber, byId("to").valueAsNumber);
  showAround(selection.from, selection.to);
  useRows(trace.key, selection.from, selection.to);
};

