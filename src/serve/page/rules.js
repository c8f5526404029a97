// The list of the running rules.

/** @typedef {{name: string, max_distance: number, tree: string, length: number, samples: Array<number|string>,
 *    swings?: string[], examples?: number[], min_fit?: number, fields?: Object, toml?: string}} Rule */

const INKS = 5;

/** @type {Rule[]} */
let rules = [];
let rulesRevision = -1, canEdit = false, isDurable = false;

/** @type {(name: string) => string} */
const inkOf = (name) => `ink${Math.max(0, rules.findIndex((rule) => rule.name === name)) % INKS}`;

/** @type {(rule: Rule) => string} */
function summaryOf(rule) {
  if (rule.examples) return `${rule.examples.length} example${rule.examples.length > 1 ? "s" : ""}, fit from ${rule.min_fit}`;
  return `${amount(rule.length)} ${rule.swings ? `swings of ${rule.swings.join(" or ")}` : "samples"}, k ${rule.max_distance}, ${rule.tree}`;
}

/** Deleting takes a second press, as it cannot be undone.
 * @type {(rule: Rule) => HTMLElement} */
function deleteButton(rule) {
  const element = button("Delete", async () => {
    if (element.textContent === "Delete") return void (element.textContent = "Really delete?");
    await ask(`rules/${encodeURIComponent(rule.name)}`, {}, "DELETE").then(loadRules, (error) => showNotice(error.message));
  });
  element.onblur = () => { element.textContent = "Delete"; };
  return element;
}

/** @type {() => Promise<void>} */
async function loadRules() {
  ({ rules, editable: canEdit, durable: isDurable } = await ask("rules"));
  const rows = rules.map((rule) => html("li", `row ${inkOf(rule.name)}`,
    html("div", "grow", html("p", "name clip", rule.name), html("small", "", summaryOf(rule))), drawWindow(rule.samples, []),
    rule.fields ? html("div", "actions", button(canEdit ? "Edit" : "Show", () => editRule(rule)), canEdit ? deleteButton(rule) : "") : ""));
  byId("rules").replaceChildren(...(rows.length ? rows : [html("li", "", html("small", "", "No rules"))]));
  const chosen = byId("rule").value, names = new Set(["", ...rules.map((rule) => rule.name), chosen]);
  byId("rule").replaceChildren(...[...names].map((name) => new Option(name || "All rules", name, false, name === chosen)));
  redraw();
}

