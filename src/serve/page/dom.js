// Elements, numbers and times.

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);
/** @type {(count: number) => string} */
const amount = (count) => count.toLocaleString("en", count < 1e6
  ? { maximumFractionDigits: count < 100 ? 1 : 0 } : { notation: "compact", maximumSignificantDigits: 3 });
/** @type {(milliseconds: number) => Promise<void>} */
const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
/** @type {(sample: number|string) => number} */
const numberOf = (sample) => ({ inf: Infinity, "-inf": -Infinity })[sample] ?? Number(sample);

/** Strings become text nodes, so nothing from a feed is ever read as markup.
 * @type {(tag: string, className: string, ...children: Array<Node|string>) => HTMLElement} */
function html(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  if (element.classList.contains("clip")) element.title = element.textContent;
  return element;
}

/** @type {(tag: string, attributes: Object<string, string>, ...children: Array<Node|string>) => SVGElement} */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** @type {(label: string, action: () => unknown) => HTMLElement} */
const button = (label, action) => Object.assign(html("button", "", label), { type: "button", onclick: action });

/** A time as the feed spelled it, made easy to read: a count from the epoch becomes a date, and idle digits go.
 * @type {(text: string) => string} */
function readable(text) {
  const [, whole, fraction = ""] = /^(\d{10}|\d{13}|\d{16}|\d{19})(\.\d+)?$/.exec(text) ?? [];
  const spelled = whole ? new Date(Number(whole + fraction) * 10 ** (13 - whole.length)).toISOString() : text;
  return spelled.replace(/(\d)T(\d)/, "$1 $2").replace(/(:\d\d\.\d{3})\d+/, "$1").replace(/(:\d\d)\.0+(?!\d)/, "$1").replace(/(\d)Z$/, "$1 UTC");
}

/** @type {(lead: string, text: string) => HTMLElement} */
const timeLine = (lead, text) => html("small", "", `${lead} `, Object.assign(html("time", "", readable(text)), { title: text }));

/** @type {(text: string) => void} */
function showNotice(text) {
  byId("notice").textContent = text && `${new Date().toLocaleTimeString()}: ${text}`;
  byId("notice").hidden = !text;
}

