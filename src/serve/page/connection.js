// Following the daemon: the token, the polls, and coming back after a loss.

/** How many ids back a filtered view looks, and how far the page may fall behind before it skips ahead. */
const BACKLOG = 20000;
const POLL_MS = 1000, KEY_POLLS = 3, LONGEST_RETRY_MS = 5000;

let connection = new AbortController(), pollCount = 0;

/** @type {(state: "connecting"|"live"|"lost"|"locked", label: string) => void} */
function showState(state, label) {
  document.body.dataset.state = byId("state").dataset.state = state;
  byId("state").textContent = label;
  document.title = `${label} · shapestream`;
  byId("unlock").hidden = state !== "locked";
  document.querySelector("main").hidden = state === "locked";
}

/** @type {(signal: AbortSignal) => Promise<Status>} */
async function poll(signal) {
  const status = await (await request("status", AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS / 2)]))).json();
  showStatus(status);
  if (status.rules_revision !== rulesRevision) await Promise.all([loadRules(), loadShapes()]);
  rulesRevision = status.rules_revision;
  // A key has no history after a restart, until its next sample.
  const rows = loadRows().catch((error) => { if (error.status !== 404) throw error; });
  await Promise.all([rows, (!trace || pollCount++ % KEY_POLLS === 0) && loadKeys()]);
  return status;
}

/** Polls, and returns once the page has fallen too far behind. Filtered ids have holes, so they show no lag.
 * @type {(signal: AbortSignal) => Promise<void>} */
async function watchStatus(signal) {
  for (;;) {
    await sleep(POLL_MS);
    const status = await poll(signal);
    if (!isFiltered() && status.last_id - lastRead > BACKLOG) {
      return showNotice("Matches came faster than this page could read them, so it skipped ahead.");
    }
  }
}

/** Follows the daemon until the next call, retrying with back-off.
 * @type {() => Promise<void>} */
async function connect() {
  connection.abort();
  const own = connection = new AbortController();
  for (let failures = 0; !own.signal.aborted;) {
    const attempt = new AbortController(), signal = AbortSignal.any([own.signal, attempt.signal]);
    try {
      const status = await poll(signal);
      lastRead = Math.max(0, status.last_id - (isFiltered() ? BACKLOG : MOST_CARDS));
      const filters = Object.entries({ pattern: byId("rule").value, key: byId("key").value }).filter(([, text]) => text);
      const response = await request(`matches?${new URLSearchParams([["explain", true], ["after", lastRead], ...filters])}`, signal);
      showState("live", "Live");
      [failures, waiting, cardsAreStale] = [0, [], true];
      await Promise.race([readMatches(response), watchStatus(signal)]);
    } catch (error) {
      attempt.abort();
      if (own.signal.aborted) return;
      if (error instanceof Unauthorized) return askForToken();
      showState("lost", "Disconnected, retrying");
      byId("state").title = error.message;
      byId("rate").textContent = "–";
      polls = [];
      await sleep(Math.min(LONGEST_RETRY_MS, 500 * 2 ** failures++));
    }
    attempt.abort();
  }
}

/** @type {() => void} */
function askForToken() {
  byId("refused").hidden = !token;
  showState("locked", "Token needed");
  byId("token").select();
}

/** @type {(text: string) => void} */
function useToken(text) {
  token = text.trim();
  if (/[^ -~]/.test(token)) return askForToken();
  try { sessionStorage.token = token; } catch { /* Without storage a reload asks again. */ }
  showState("connecting", "Connecting");
  connect();
}

/** Takes the token out of the address, so that it is not bookmarked or shown.
 * @type {() => void} */
function start() {
  let given = /^#token=(.*)/.exec(location.hash)?.[1];
  if (given !== undefined) history.replaceState(null, "", location.pathname + location.search);
  try { given = given === undefined ? sessionStorage.token : decodeURIComponent(given); } catch { /* Use it as it is. */ }
  useToken(given ?? "");
}

byId("unlock").onsubmit = (event) => { event.preventDefault(); useToken(byId("token").value); };
onhashchange = start;
start();
