// The list of keys, and the rows of the one that is charted.

/** @typedef {{key: string, first: number, start: number, values: number[], times: number[], ownTimes: boolean,
 *    matches: Array<{pattern: string, start: number, end: number}>, lastId: number, isLoading?: boolean}} Trace */

const MOST_LISTED = 1000, MOST_ROWS = 1_000_000, MOST_SHADED = 4000;

/** @type {?Trace} Position `start` is at index 0. A hole is NaN. */
let trace = null;

/** @type {() => number} */
const traceEnd = () => trace.start + trace.values.length;
/** @type {(value: ?(number|string)) => number} */
const valueOf = (value) => (value === null ? NaN : numberOf(value));

/** @type {() => Promise<void>} */
async function loadKeys() {
  const contains = byId("key-filter").value, list = byId("key-list");
  const { count, keys } = await ask("keys", { contains, limit: MOST_LISTED });
  if (contains !== byId("key-filter").value) return;
  // Rebuilding the list would lose the place of someone who is scrolling it.
  if (keys.length !== list.length || keys.some(({ key }, at) => list.options[at].value !== key)) {
    list.replaceChildren(...keys.map(({ key }) => new Option(key || "(no key)", key, false, key === trace?.key)));
  }
  byId("key-note").textContent = count > keys.length ? `The first ${amount(keys.length)} of ${amount(count)} keys` : `${amount(count)} key${count === 1 ? "" : "s"}`;
  if (!trace && keys.length) await chartKey(keys[0].key);
}

/** @type {(key: string) => Promise<void>} */
async function chartKey(key) {
  if (trace?.key === key) return;
  trace = { key, first: 0, start: 0, values: [], times: [], ownTimes: true, matches: [], lastId: 0 };
  byId("key-list").value = key;
  byId("explorer").hidden = false;
  resetView();
  await loadRows().catch((error) => { byId("readout").textContent = error.message; });
  suggestSwingSize();
}

/** Fetches what has come since the last call.
 * @type {() => Promise<void>} */
async function loadRows() {
  const own = trace;
  if (!own || own.isLoading) return;
  own.isLoading = true;
  const from = traceEnd();
  const rows = await ask("history", { key: own.key, from, after: own.lastId }).finally(() => { own.isLoading = false; });
  if (own !== trace) return;
  // Rows have left the history unread, or the key counts from 0 again.
  if (rows.start !== from || rows.last_id < own.lastId) {
    Object.assign(own, { start: rows.start, values: [], times: [] });
    if (rows.start < from || rows.last_id < own.lastId) {
      Object.assign(own, { start: 0, matches: [], lastId: 0 });
      resetView();
      return loadRows();
    }
  }
  rows.values.forEach((value, at) => { own.values.push(valueOf(value)); own.times.push(rows.times[at]); });
  const surplus = own.values.length - MOST_ROWS;
  if (surplus > MOST_ROWS / 4) Object.assign(own, { start: own.start + surplus, values: own.values.slice(surplus), times: own.times.slice(surplus) });
  Object.assign(own, { first: rows.first, ownTimes: rows.own_times, lastId: rows.last_id, matches: [...own.matches, ...rows.matches].slice(-MOST_SHADED) });
  if (rows.values.length || rows.matches.length) redraw();
}

/** Fetches the rows before those in hand, while the daemon has some and there is room.
 * @type {() => Promise<void>} */
async function loadEarlier() {
  const own = trace;
  if (own.isLoading || own.start <= own.first || own.values.length >= MOST_ROWS) return;
  own.isLoading = true;
  const rows = await ask("history", { key: own.key, to: own.start, after: own.lastId }).finally(() => { own.isLoading = false; });
  own.first = rows.first;
  if (rows.end !== own.start) return;
  Object.assign(own, { start: rows.start, values: rows.values.map(valueOf).concat(own.values), times: rows.times.concat(own.times) });
  redraw();
}

byId("key-list").onchange = () => chartKey(byId("key-list").value);
byId("key-filter").oninput = () => loadKeys().catch(() => { /* The next poll tries again, and reports it. */ });

