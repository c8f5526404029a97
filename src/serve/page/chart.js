// Draws the charted key. Each column of pixels shows the extremes of its rows, so a long history stays quick.

const FIRST_SPAN = 2000, LEAST_SPAN = 8, AXIS_WIDTH = 58, AXIS_HEIGHT = 22, TOP = 8;

/** The rows in view are the `span` before `end`, which is null while the view follows the feed. */
let view = { end: /** @type {?number} */ (null), span: FIRST_SPAN };
/** @type {?{from: number, to: number}} */
let selection = null;
/** @type {?number} The row under the pointer or the keyboard. */
let cursor = null;
let isDrawDue = false;

/** @type {() => void} */
function resetView() {
  [view, selection, cursor] = [{ end: null, span: FIRST_SPAN }, null, null];
  redraw();
}

/** @type {() => [number, number]} */
function rowsInView() {
  const span = Math.min(view.span, trace.values.length);
  const end = Math.max(trace.start + span, Math.min(view.end ?? Infinity, traceEnd()));
  return [end - span, end];
}

/** @type {() => void} */
function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => { isDrawDue = false; if (trace) drawChart(); });
}

/** Sizes a canvas to its box, and gives its context in CSS pixels.
 * @type {(canvas: HTMLCanvasElement) => CanvasRenderingContext2D} */
function freshContext(canvas) {
  [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "11px system-ui, sans-serif", lineJoin: "round" });
}

/** A canvas knows no CSS variables, so an element resolves them.
 * @type {(variable: string, className?: string) => string} */
function colour(variable, className = "") {
  const probe = document.body.appendChild(html("span", `palette ${className}`));
  probe.style.color = `var(${variable})`;
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}

/** @type {(from: number, to: number, count: number) => Array<{row: number, low: number, high: number}>} */
function columnsOf(from, to, count) {
  const { values, start } = trace, each = Math.max(1, Math.ceil((to - from) / count)), columns = [];
  // Columns start at multiples of their width, so that they do not shimmer as the feed scrolls.
  for (let first = from - from % each; first < to; first += each) {
    let low = Infinity, high = -Infinity;
    for (let at = Math.max(first, from) - start, end = Math.min(to, first + each) - start; at < end; at++) {
      if (values[at] < low) low = values[at];
      if (values[at] > high) high = values[at];
    }
    columns.push({ row: Math.min(to - 0.5, Math.max(from + 0.5, first + each / 2)), low, high });
  }
  return columns;
}

/** @type {(row: number) => string} */
const timeOf = (row) => new Date(trace.times[row - trace.start]).toISOString();

/** As much of a row's time as the view needs. Rows stand in where the times say nothing.
 * @type {(row: number, from: number, to: number) => string} */
function tickLabel(row, from, to) {
  const span = Math.abs(trace.times[to - 1 - trace.start] - trace.times[from - trace.start]), time = timeOf(row);
  if (span === 0 || (!trace.ownTimes && span < 5000)) return row.toLocaleString("en");
  return span > 2e9 ? time.slice(0, 10) : span > 4e7 ? `${time.slice(5, 10)} ${time.slice(11, 16)}` : time.slice(11, span > 2e4 ? 19 : 23);
}

/** @type {() => void} */
function drawChart() {
  const canvas = byId("chart"), context = freshContext(canvas), [from, to] = rowsInView();
  const width = canvas.clientWidth - AXIS_WIDTH, height = canvas.clientHeight - AXIS_HEIGHT - TOP;
  byId("chart-title").textContent = byId("chart-title").title = trace.key || "The feed";
  byId("follow").ariaPressed = String(view.end === null);
  Object.assign(canvas.dataset, { from, to, shaded: 0 });
  if (to === from || width <= 0) return;
  if (from === trace.start) loadEarlier().catch(() => { /* The next move asks again. */ });

  const columns = columnsOf(from, to, width), [quiet, ink] = [colour("--quiet"), colour("--ink")];
  const [low, high] = usualRange(columns.flatMap((column) => [column.low, column.high]));
  const x = (row) => AXIS_WIDTH + (Math.max(from, Math.min(to, row)) - from) / (to - from) * width;
  const y = (value) => TOP + height * (high > low ? Math.max(-0.03, Math.min(1.03, (high / 2 - value / 2) / (high / 2 - low / 2))) : 0.5);
  const shade = ({ start, end }, style, alpha, top = TOP, depth = height) => {
    Object.assign(context, { fillStyle: style, globalAlpha: alpha }).fillRect(x(start), top, Math.max(2, x(end) - x(start)), depth);
    context.globalAlpha = 1;
  };
  const isInView = ({ start, end }) => end > from && start < to;
  const shaded = trace.matches.filter(isInView);
  for (const [className, matches] of Map.groupBy(shaded, (match) => inkOf(match.pattern))) {
    const style = colour("--ink", className);
    for (const match of matches) { shade(match, style, 0.14); shade(match, style, 1, TOP + height + 2, 3); }
  }
  canvas.dataset.shaded = shaded.length;
  const previewed = colour("--wait");
  for (const hit of passingHits().filter((hit) => (hit.key ?? "") === trace.key && isInView(hit))) shade(hit, previewed, 0.16);
  if (selection && isInView({ start: selection.from, end: selection.to })) shade({ start: selection.from, end: selection.to }, ink, 0.28);

  Object.assign(context, { fillStyle: quiet, strokeStyle: colour("--line"), textAlign: "right", textBaseline: "middle" });
  const digits = Math.max(3, Math.min(15, 3 + Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low || 1) || 1))));
  for (const value of new Set([low, low / 2 + high / 2, high])) {
    context.strokeRect(AXIS_WIDTH, Math.round(y(value)) + 0.5, width, 0);
    context.fillText(String(Number(value.toPrecision(digits))), AXIS_WIDTH - 6, y(value), AXIS_WIDTH - 8);
  }
  context.textAlign = "left";
  for (let left = 0; left + 80 < width; left += 130) {
    const row = from + Math.floor(left / width * (to - from));
    context.fillRect(x(row), TOP + height + 8, 1, 12);
    context.fillText(tickLabel(row, from, to), x(row) + 4, TOP + height + 15);
  }

  context.beginPath();
  let isBroken = true;
  for (const column of columns) {
    if (column.low > column.high) { isBroken = true; continue; }
    context[isBroken ? "moveTo" : "lineTo"](x(column.row), y(column.low));
    context.lineTo(x(column.row) + 0.01, y(column.high));
    isBroken = false;
  }
  Object.assign(context, { strokeStyle: colour("--text"), lineWidth: 1.1, lineCap: "round" }).stroke();

  const isPointed = cursor !== null && cursor >= from && cursor < to;
  if (isPointed) Object.assign(context, { fillStyle: quiet }).fillRect(x(cursor + 0.5), TOP, 1, height);
  const row = isPointed ? cursor : to - 1, value = trace.values[row - trace.start];
  byId("readout").ariaLive = document.activeElement === canvas && isPointed ? "polite" : "off";
  byId("readout").textContent = `Row ${row.toLocaleString("en")}, ${trace.ownTimes ? "" : "arrived "}${readable(timeOf(row))}: ${Number.isNaN(value) ? "missing" : value}`;
}

new ResizeObserver(redraw).observe(byId("chart"));
matchMedia("(prefers-color-scheme: dark)").onchange = redraw;

