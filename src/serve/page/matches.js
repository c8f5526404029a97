// The cards of the latest matches.

const MOST_CARDS = 48, MOST_KEYS = 200, PAINT_MS = 250;

let paused = false, lastRead = 0;
/** Whether the cards are from an earlier stream. Each one reads the recent past afresh, since a daemon that
 * restarted without its state uses the same ids again. */
let cardsAreStale = false;
/** @type {string[]} Matches not yet drawn. They stay unparsed, because in a flood most never will be. */
let waiting = [];

/** @type {() => boolean} */
const isFiltered = () => Boolean(byId("rule").value || byId("key").value);

/** @type {(match: Match) => HTMLElement} */
function drawMatch(match) {
  const name = html(match.key ? "small" : "span", "name clip", match.pattern), heading = html("div", "row", match.key ? "" : name);
  if (match.key) {
    const link = heading.appendChild(html("button", "key clip", match.key));
    link.onclick = () => { byId("key").value = match.key; refilter(); chartKey(match.key); };
    const known = [...byId("keys").options].map((option) => option.value);
    if (known.length < MOST_KEYS && !known.includes(match.key)) byId("keys").append(new Option("", match.key));
  }
  heading.append(html("small", "distance", nearness(match)));
  return html("li", `card ${inkOf(match.pattern)}`, heading, match.key ? name : "", drawAny(match),
    match.end_time ? timeLine("ended", match.end_time) : html("small", "", `rows ${match.start} to ${match.end - 1}`),
    match.known_at === undefined ? "" : timeLine("known at", match.known_time ?? String(match.known_at)));
}

/** @type {() => void} */
function paint() {
  const list = byId("matches"), held = waiting.length < MOST_CARDS ? waiting.length : `${MOST_CARDS}+`;
  byId("pause").textContent = paused ? `Resume${held ? ` (${held} new)` : ""}` : "Pause";
  if (paused) return;
  if (cardsAreStale) list.replaceChildren();
  cardsAreStale = false;
  for (const data of waiting.splice(0)) list.prepend(drawMatch(JSON.parse(data)));
  while (list.children.length > MOST_CARDS) list.lastChild.remove();
  byId("empty").hidden = list.children.length > 0;
  byId("legend").hidden = list.children.length === 0;
  byId("empty").textContent = isFiltered() ? "No recent match passes these filters. A key must be given in full."
    : polls.at(-1)?.status.samples === 0 ? "No samples yet. Post some to /samples, or give the daemon a source."
    : rules.length === 0 ? "No rules yet. Drag over a stretch of the chart to make one."
    : "No matches yet. They appear here as they are found.";
}

/** Reads server-sent events by hand, because EventSource cannot send the token.
 * @type {(response: Response) => Promise<never>} */
async function readMatches(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let unread = "", isFirst = true; ;) {
    const { value, done } = await reader.read();
    if (done) throw new Error("the stream ended");
    const events = (unread + value).split("\n\n");
    unread = events.pop();
    for (const event of events) {
      const fields = Object.fromEntries(event.split("\n").map((line) => /^([^:]*):? ?(.*)/s.exec(line).slice(1)));
      if (fields.id) lastRead = Number(fields.id);
      // A gap at the start says only that the log is shorter than the past that was asked for.
      if (fields.event === "gap" && !isFirst) showNotice("Some matches left the daemon's log before this page read them.");
      if (fields.data && !fields.event) waiting.push(fields.data);
      if (fields.data) isFirst = false;
    }
    waiting = waiting.slice(-MOST_CARDS);
  }
}

/** @type {() => void} */
function refilter() {
  paused = false;
  showNotice("");
  connect();
}

byId("rule").onchange = byId("key").oninput = refilter;
byId("pause").onclick = () => { paused = !paused; paint(); };
setInterval(paint, PAINT_MS);

