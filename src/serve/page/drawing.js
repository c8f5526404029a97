// Small drawings of windows, examples and matches.

/** @typedef {{pattern: string, key?: string, start: number, end: number, distance: number, start_time?: string,
 *    end_time?: string, known_at?: number, known_time?: string, swing_size?: string, values?: Array<number|string>,
 *    outliers?: number[], positions?: number[], fit?: number, example?: number, overlay?: Array<number|string>,
 *    spikes?: Array<{position: number, value: number|string}>}} Match */

const MOST_MARKS = 64, WIDTH = 240, HEIGHT = 96, MARGIN = 6;
/** For a sample below the scale, on it and above it. */
const SYMBOLS = ["m0 5l5-9h-10z", "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m0-5l5 9h-10z"];

/** The range to draw: the densest two thirds of the values, grown until a gap dwarfs it, so a glitch flattens nothing.
 * @type {(values: number[]) => [number, number]} */
function usualRange(values) {
  const sorted = [...new Set(values.filter(Number.isFinite))].sort((a, b) => a - b);
  if (!sorted.length) return [0, 0];
  const reach = Math.min(sorted.length, Math.max(3, Math.ceil(sorted.length * 2 / 3))) - 1;
  let low = 0;
  for (let first = 1; first + reach < sorted.length; first++) {
    if (sorted[first + reach] - sorted[first] < sorted[low + reach] - sorted[low]) low = first;
  }
  for (let high = low + reach; ;) {
    const widestGap = 6 * (sorted[high] - sorted[low]);
    if (sorted[low] - sorted[low - 1] <= widestGap) low--;
    else if (sorted[high + 1] - sorted[high] <= widestGap) high++;
    else return [sorted[low], sorted[high]];
  }
}

/** A line through the kept samples, with a detour to each outlier. With positions, legs have their true durations.
 * @type {(samples: Array<number|string>, outliers: number[], positions?: number[]) => SVGElement} */
function drawWindow(samples, outliers, positions = [...samples.keys()]) {
  const values = samples.map(numberOf);
  const replaced = new Set(outliers), kept = [...values.keys()].filter((at) => !replaced.has(at));
  let [low, high] = usualRange(kept.map((at) => values[at]));
  const slack = (high - low) / 2;
  const near = outliers.map((at) => values[at]).filter((value) => value >= low - slack && value <= high + slack);
  for (const value of near) [low, high] = [Math.min(low, value), Math.max(high, value)];
  const beyond = values.map((value) => (value > high) - (value < low));
  const top = MARGIN + (beyond.includes(1) ? 14 : 0), bottom = HEIGHT - MARGIN - (beyond.includes(-1) ? 14 : 0);
  const points = values.map((value, at) => {
    const share = high > low ? (value / 2 - low / 2) / (high / 2 - low / 2) : 0.5;
    const y = beyond[at] ? HEIGHT / 2 - beyond[at] * (HEIGHT / 2 - MARGIN) : bottom - share * (bottom - top);
    const along = (positions[at] - positions[0]) / Math.max(1, positions.at(-1) - positions[0]);
    return `${(MARGIN + along * (WIDTH - 2 * MARGIN)).toFixed(1)} ${y.toFixed(1)}`;
  });
  const detours = outliers.slice(0, MOST_MARKS).map((at) => `M${points.slice(Math.max(0, at - 1), at + 2).join("L")}`);
  const marks = [...outliers, ...kept.filter((at) => beyond[at])].slice(0, MOST_MARKS).map((at) => svg("path", {
    class: replaced.has(at) ? "outlier" : "beyond",
    d: `M${points[at]}${SYMBOLS[beyond[at] + 1]}`,
  }, svg("title", {}, String(samples[at]))));
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `Samples from ${low} to ${high}` },
    svg("path", { class: "detour", d: detours.join("") }),
    svg("path", { class: "kept", d: kept.map((at, nth) => (nth ? "L" : "M") + points[at]).join("") }), ...marks);
}

/** A match's coarse points over its example, with a mark for each spike.
 * @type {(match: Match) => SVGElement} */
function drawFitted({ values, overlay, spikes, start, end }) {
  const finite = [...values, ...overlay].map(numberOf).filter(Number.isFinite);
  const low = Math.min(...finite), high = Math.max(...finite), inset = MARGIN + (spikes.length ? 14 : 0);
  const side = (value) => (value > high) - (value < low);
  const point = (along, value) => `${(MARGIN + along * (WIDTH - 2 * MARGIN)).toFixed(1)} ${(side(value)
    ? HEIGHT / 2 - side(value) * (HEIGHT / 2 - MARGIN)
    : HEIGHT - inset - ((value / 2 - low / 2) / (high / 2 - low / 2) || 0) * (HEIGHT - 2 * inset)).toFixed(1)}`;
  const line = (points) => `M${points.map((value, at) => point((at + 0.5) / points.length, numberOf(value))).join("L")}`;
  const marks = spikes.map(({ position, value }) => svg("path", {
    class: "outlier", d: `M${point((position - start + 0.5) / (end - start), numberOf(value))}${SYMBOLS[side(numberOf(value)) + 1]}`,
  }, svg("title", {}, String(value))));
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The match over its example" },
    svg("path", { class: "example", d: line(overlay) }), svg("path", { class: "kept", d: line(values) }), ...marks);
}

/** @type {(match: Match) => Element} */
const drawAny = (match) => (match.overlay ? drawFitted(match)
  : match.values ? drawWindow(match.values, match.outliers ?? [], match.positions) : html("p", "empty", "Too long to draw"));

/** @type {(match: Match) => string} */
const nearness = (match) => [match.swing_size,
  match.fit !== undefined ? `fit ${match.fit.toFixed(3)}` : match.distance ? `distance ${match.distance}` : "exact"].filter(Boolean).join(", ");

