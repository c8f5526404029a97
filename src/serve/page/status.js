// The totals, and the state of the feeds, the outputs and the keys.

/** @typedef {{name: string, samples: number, connected: boolean, state: string, reason: ?string}} Source */
/** @typedef {{name: string, delivered: number, held_back: number, state: string, reason: ?string}} Output */
/** @typedef {{rules_revision: number, keys: number, samples: number, matches: number, last_id: number, sources: Source[],
 *    outputs: Output[], silent_keys: {count: number, latest: Array<{key: string, reason: string}>}}} Status */

const RATE_POLLS = 5, TREND_POLLS = 60;

/** @type {Array<{at: number, status: Status}>} */
let polls = [];
/** @type {number[]} */
let trend = [];

/** Samples a second over the last few polls, or null until there are two.
 * @type {(countOf: (status: Status) => number) => number|null} */
function rateOf(countOf) {
  const first = polls[0], last = polls.at(-1);
  return first === last ? null : Math.max(0, countOf(last.status) - countOf(first.status)) * 1000 / (last.at - first.at);
}

/** @type {(reason: ?string) => HTMLElement|string} */
const trouble = (reason) => (reason ? html("small", "down", reason) : "");

/** A list shows, under its heading, only while it has rows.
 * @type {(id: string, rows: HTMLElement[]) => void} */
function showList(id, rows) {
  byId(id).replaceChildren(...rows);
  byId(id).hidden = byId(id).previousElementSibling.hidden = !rows.length;
}

/** @type {(status: Status) => void} */
function showStatus(status) {
  polls = [...polls.slice(-RATE_POLLS), { at: performance.now(), status }];
  const rate = rateOf((then) => then.samples);
  if (rate !== null) trend = [...trend.slice(-TREND_POLLS), rate];
  const peak = Math.max(...trend) || 1, step = 120 / Math.max(1, trend.length - 1);
  const line = trend.map((past, nth) => `${nth ? "L" : "M"}${nth * step} ${28 - 22 * past / peak}`);
  byId("trend").firstElementChild.setAttribute("d", line.join(""));
  byId("rate").textContent = rate === null ? "–" : amount(rate);
  byId("sample-count").textContent = amount(status.samples);
  byId("key-count").textContent = amount(status.keys);
  byId("match-count").textContent = amount(status.matches);
  const rows = status.sources.map(({ name, samples, connected, reason }) => {
    const own = rateOf((then) => then.sources.find((source) => source.name === name)?.samples ?? 0);
    return html("li", "row", html("div", "grow", html("p", "clip", name), html("small", "", `${amount(samples)} samples`), trouble(reason)),
      connected && reason ? html("span", "down", "silent") : connected ? html("span", "", own === null ? "–" : `${amount(own)}/s`) : html("span", "down", "not connected"));
  });
  byId("feeds").replaceChildren(...(rows.length ? rows : [html("li", "", html("small", "", "No feeds yet"))]));
  showList("outputs", status.outputs.map(({ name, delivered, held_back, state, reason }) => html("li", "row",
    html("div", "grow", html("p", "clip", name),
      html("small", "", `${amount(delivered)} delivered${held_back ? `, ${amount(held_back)} held back` : ""}`), trouble(reason)),
    reason ? html("span", "down", state.replace("_", " ")) : "")));
  const { count, latest } = status.silent_keys;
  showList("silent-keys", [...latest.map(({ key, reason }) => html("li", "", html("p", "clip", key || "(no key)"), trouble(reason))),
    ...(count > latest.length ? [html("li", "", html("small", "", `and ${amount(count - latest.length)} more`))] : [])]);
}

