// A rule in the making: its preview, its threshold, and saving it.

/** @typedef {{min_fit?: number, k?: number, alerts: number, per_day: ?number}} Threshold */
/** @typedef {{nearest: Match[], thresholds: Threshold[], keys: number, samples: number, seconds: ?number, whole: boolean}} Preview */

const MOST_HITS = 200, HIT_CARDS = 10, DEFAULT_FIT = 0.5;

/** @type {?Object} The rule's fields, as PUT takes them. */
let draft = null;
/** @type {?Preview} */
let preview = null;
/** @type {?string} The name of the saved rule that the draft came from. */
let editedName = null;
let isSearching = false, isSearchDue = false;

/** @type {(hit: Match) => boolean} */
const passes = (hit) => (hit.fit === undefined ? hit.distance <= (draft.k ?? 0) : hit.fit >= (draft.min_fit ?? DEFAULT_FIT));
/** The positions of a rule on bars count bars, so they have no place on the chart.
 * @type {() => Match[]} */
const passingHits = () => (preview && !draft.every ? preview.nearest.filter(passes) : []);

/** @type {(text: string) => void} */
function showError(text) {
  Object.assign(byId("editor-error"), { textContent: text, hidden: !text });
}

/** Opens the editor on these fields. With a name, they are that saved rule's.
 * @type {(fields: Object, name?: ?string) => void} */
function startFrom(fields, name = null) {
  const isChange = name === null && editedName !== null;
  if (!isChange) [editedName, byId("rule-name").value] = [name, name ?? (draft ? byId("rule-name").value : "")];
  [draft, preview] = [{ ...(name === null && draft?.keys && { keys: draft.keys }), ...fields }, null];
  byId("explorer").hidden = byId("editor").hidden = false;
  byId("hits").replaceChildren();
  byId("editor").scrollIntoView({ block: "nearest" });
  search();
}

/** @type {(rule: Rule) => void} */
function editRule({ name, fields }) {
  const { max_distance: k = fields.k, like, ...rest } = structuredClone(fields);
  startFrom({ ...rest, ...(k !== undefined && { k }), ...(like && { like: Array.isArray(like[0]) ? like : [like] }) }, name);
  byId("rule-name").focus();
}

/** @type {(key: string, from: number, to: number) => Promise<Array<number|string>>} */
async function fetchExample(key, from, to) {
  const rows = await ask("history", { key, from, to, after: Number.MAX_SAFE_INTEGER });
  if (rows.start !== from || rows.end !== to) throw new Error("The history does not hold all those rows.");
  return rows.values.filter((value) => value !== null);
}

/** @type {(key: string, from: number, to: number) => Promise<void>} */
const useRows = (key, from, to) => fetchExample(key, from, to)
  .then((example) => startFrom({ like: [example] }), (error) => { byId("readout").textContent = error.message; });

/** @type {(hit: Match) => Promise<void>} */
const addExample = (hit) => fetchExample(hit.key ?? "", hit.start, hit.end)
  .then((example) => { draft.like.push(example); search(); }, (error) => showError(error.message));

/** One search at a time. A change made meanwhile gets the next.
 * @type {() => Promise<void>} */
async function search() {
  showDraft();
  isSearchDue = true;
  if (isSearching) return;
  isSearching = true;
  byId("hits").ariaBusy = "true";
  byId("searched").textContent = "Searching the history…";
  while (isSearchDue && draft) {
    isSearchDue = false;
    const answer = await ask("preview", { top: MOST_HITS, ...(trace && { first: trace.key }) }, "POST", draft).catch((error) => error);
    if (isSearchDue || !draft) continue;
    preview = answer instanceof Error ? null : answer;
    showError(preview ? "" : answer.message);
    showPreview();
  }
  isSearching = false;
  byId("hits").ariaBusy = "false";
}

/** @type {() => void} */
function showDraft() {
  byId("editor-title").textContent = editedName === null ? "More like this" : "Editing a rule";
  const thinned = (samples) => samples.filter((_, at) => at % Math.ceil(samples.length / 600) === 0);
  byId("examples").replaceChildren(...(draft.like ?? []).map((example, at) => html("li", "card",
    html("small", "", `${amount(example.length)} samples`), drawWindow(thinned(example), []),
    draft.like.length > 1 ? button("Remove", () => { draft.like.splice(at, 1); search(); }) : "")));
  byId("examples").hidden = !draft.like;
  byId("only-key").checked = Boolean(draft.keys?.length);
  byId("only-key-label").textContent = `Only ${draft.keys?.length ? draft.keys.join(", ") : "the charted key"}`;
  byId("save").disabled = !canEdit;
  byId("save-note").textContent = !canEdit ? "To save rules here, start the daemon with --edit-rules."
    : isDurable ? "" : "Without --state, a saved rule lasts until the daemon stops.";
  byId("toml").hidden = true;
}

/** @type {(hit: Match) => HTMLElement} */
function drawHit(hit) {
  const locate = button(hit.key || "Show", async () => { await chartKey(hit.key ?? ""); showAround(hit.start, hit.end); });
  locate.className = "key clip";
  return html("li", "card", html("div", "row", locate, html("small", "distance", nearness(hit))), drawAny(hit),
    trace?.ownTimes && hit.start_time ? timeLine("from", hit.start_time) : html("small", "", `rows ${hit.start} to ${hit.end - 1}`),
    draft.like && !draft.every ? button("Add as an example", () => addExample(hit)) : "");
}

/** @type {() => void} */
function showPreview() {
  const { nearest = [], thresholds = [], keys, samples, whole } = preview ?? {};
  byId("searched").textContent = !preview ? "" : `${nearest.length ? "The nearest" : "Nothing comes near"} in ${amount(samples)} samples of `
    + `${amount(keys)} key${keys === 1 ? "" : "s"}${whole ? "" : ", which is part of the history"}`;
  byId("hits").replaceChildren(...nearest.slice(0, HIT_CARDS).map(drawHit));
  const wanted = thresholds.findIndex((row) => (draft.like ? row.min_fit <= (draft.min_fit ?? DEFAULT_FIT) : row.k >= (draft.k ?? 0)));
  Object.assign(byId("threshold"), { max: thresholds.length - 1, disabled: !preview }).value = wanted < 0 ? thresholds.length - 1 : wanted;
  showThreshold();
}

/** @type {() => void} */
function showThreshold() {
  const row = preview?.thresholds[byId("threshold").valueAsNumber];
  const setting = draft.like ? `Fit from ${draft.min_fit ?? DEFAULT_FIT}` : `Outliers allowed: ${draft.k ?? 0}`;
  const alerts = row && `${amount(row.alerts)} alert${row.alerts === 1 ? "" : "s"} in the history`;
  byId("threshold-label").textContent = byId("threshold").ariaValueText = setting;
  byId("alert-rate").textContent = !row ? "" : row.per_day === null ? alerts : `${amount(row.per_day)} a day (${alerts})`;
  [...byId("hits").children].forEach((card, at) => card.classList.toggle("below", !passes(preview.nearest[at])));
  redraw();
}

/** A size that gives the charted rows some dozens of swings.
 * @type {() => void} */
function suggestSwingSize() {
  const recent = trace.values.slice(-FIRST_SPAN).filter(Number.isFinite), [low, high] = usualRange(recent), size = (high - low) / 8;
  const isPrice = low > 0 && size / high < 0.1;
  if (size > 0) byId("swing-size").value = isPrice ? `${Number((100 * size / high).toPrecision(1))}%` : Number(size.toPrecision(1));
}

/** @type {() => Promise<void>} */
async function loadShapes() {
  if (byId("shape").length > 1) return;
  const { shapes } = await ask("shapes");
  byId("shape").length = 1;
  byId("shape").append(...shapes.map(({ name, definition }) => Object.assign(new Option(name), { title: definition })));
}

/** @type {() => void} */
function closeEditor() {
  [draft, preview, editedName, selection] = [null, null, null, null];
  byId("editor").hidden = true;
  redraw();
}

/** A new name for an edited rule renames it.
 * @type {() => Promise<void>} */
async function save() {
  const name = byId("rule-name").value.trim(), path = (name) => `rules/${encodeURIComponent(name)}`;
  if (/^\.{0,2}$/.test(name)) return showError("Give the rule a name.");
  await loadRules();
  if (name !== editedName && rules.some((rule) => rule.name === name)) return showError("There is a rule of that name; choose another.");
  await ask(path(name), {}, "PUT", draft);
  if (editedName !== null && editedName !== name) await ask(path(editedName), {}, "DELETE");
  closeEditor();
  showNotice(`“${name}” is running. It reports what comes from now on.`);
  view.end = null;
  byId("chart").focus();
  await loadRules();
}

/** The text is also shown, since a page without TLS may have no clipboard.
 * @type {() => Promise<void>} */
async function copy() {
  const { toml } = await ask("preview", { top: 0, name: byId("rule-name").value.trim() || "example" }, "POST", draft);
  Object.assign(byId("toml"), { value: toml, hidden: false }).select();
  const isCopied = await navigator.clipboard?.writeText(toml).then(() => true, () => false);
  byId("save-note").textContent = isCopied ? "Copied. Paste it into a rules file." : "Copy the text below into a rules file.";
}

byId("threshold").oninput = () => {
  const row = preview.thresholds[byId("threshold").valueAsNumber];
  Object.assign(draft, draft.like ? { min_fit: row.min_fit } : { k: row.k });
  byId("toml").hidden = true;
  showThreshold();
};
byId("only-key").onchange = () => {
  if (byId("only-key").checked && trace) draft.keys = [trace.key];
  else delete draft.keys;
  search();
};
byId("shape-form").onsubmit = (event) => {
  event.preventDefault();
  startFrom({ shape: byId("shape").value, swings: byId("swing-size").value.trim(), despike: true, overlap: "first" });
};
byId("shape").onchange = () => byId("shape-form").requestSubmit();
byId("editor").onsubmit = (event) => { event.preventDefault(); save().catch((error) => showError(error.message)); };
byId("copy").onclick = () => copy().catch((error) => showError(error.message));
byId("discard").onclick = () => { closeEditor(); byId("chart").focus(); };

