// Builds elements. Strings only ever become text nodes or attribute values, never markup.

export const $ = (id) => document.getElementById(id);

function filled(element, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "hue") element.style.setProperty("--hue", value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return show(element, children);
}

export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const h = (tag, properties = {}, ...children) => filled(document.createElement(tag), properties, children);

export const svg = (tag, properties = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);

export const number = (count) => count.toLocaleString("en");

export const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;

export const notice = (kind, ...children) => h("div", { class: `notice ${kind}` }, children);

export const hint = (sentence) => notice("hint", h("strong", {}, "Hint: "), sentence);

export function failure(error) {
  const place = error.line ? `Line ${error.line}${error.column ? `, column ${error.column}` : ""}: ` : "";
  return notice("error", h("p", { class: "detail" }, place + error.message), error.hint && h("p", {}, `Hint: ${error.hint}`));
}

const NARROWEST_COLUMN = 145;

/** A table that only ever holds one page of its rows. Where its columns have no room, each row becomes a block. */
export function pagedTable(headings, firstRows, cellsOf, { size = 100, tools } = {}) {
  const body = h("tbody");
  const place = h("span", { class: "muted" });
  let [rows, start] = [firstRows, 0];
  const last = () => Math.max(0, Math.ceil(rows.length / size) - 1) * size;
  const moves = { First: () => 0, Previous: () => start - size, Next: () => start + size, Last: last };
  const buttons = Object.entries(moves).map(([name, move]) => h("button", { onclick: () => turn(move()) }, name));
  const pager = h("span", { class: "pager end" }, place, buttons);
  const cell = (content, at) => h("td", { "data-heading": headings[at].textContent ?? headings[at] }, content);
  function turn(to) {
    start = Math.min(Math.max(to, 0), last());
    const page = rows.slice(start, start + size);
    show(body, page.map((row) => h("tr", {}, cellsOf(row).map(cell))));
    pager.hidden = last() === 0;
    place.textContent = `${number(start + 1)}–${number(start + page.length)} of ${number(rows.length)}`;
    // Not `disabled`, which would take the keyboard's focus away.
    buttons.forEach((button, at) => button.setAttribute("aria-disabled", at < 2 ? start === 0 : start === last()));
  }
  turn(0);
  const table = h("table", {}, h("thead", {}, h("tr", {}, headings.map((name) => h("th", { scope: "col" }, name)))), body);
  table.style.setProperty("--heading", `${Math.max(...headings.map((name) => (name.textContent ?? name).length)) + 1}ch`);
  const element = h("div", {}, (tools || last() > 0) && h("div", { class: "bar" }, tools, pager), h("div", { class: "scroll" }, table));
  onWidth(element, (width) => table.classList.toggle("stacked", width < NARROWEST_COLUMN * headings.length));
  return { element, setRows: (others) => ((rows = others), turn(0)) };
}

/** Calls back with the element's width once it is shown, and whenever that changes. */
export function onWidth(element, callback) {
  let known = 0;
  new ResizeObserver(() => {
    if (!element.clientWidth || element.clientWidth === known) return;
    known = element.clientWidth;
    requestAnimationFrame(() => callback(known)); // Not now, as the callback may resize the element.
  }).observe(element);
}

/** A list that starts with a few items, and says how many it holds back. */
export function growingList(items, itemOf, first, step = 100) {
  const list = h("ul");
  const more = h("button", { class: "more", onclick: () => grow(step, true) });
  const foot = h("li", {}, more);
  let shown = 0;
  function grow(count, takesFocus) {
    const added = items.slice(shown, (shown += count)).map(itemOf);
    const left = items.length - shown;
    foot.remove();
    list.append(...added, ...(left > 0 ? [foot] : []));
    more.textContent = left > step ? `Show ${step} of ${number(left)} more` : `Show ${left} more`;
    if (takesFocus) added[0].querySelector("button")?.focus();
  }
  grow(items.length === first + 1 ? first + 1 : first);
  return list;
}

/** A <details> whose content is made when it first opens. */
export function folded(summary, content) {
  const details = h("details", {}, h("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(content()), { once: true });
  return details;
}

/** Buttons that choose among views of one thing. A view is made when it is first chosen. */
export function switcher(views, first = Object.keys(views)[0], onChoice = () => {}) {
  const [pane, made] = [h("div"), {}];
  const buttons = Object.keys(views).map((name) => h("button", { onclick: () => (choose(name), onChoice(name)) }, name));
  function choose(name) {
    for (const button of buttons) button.ariaPressed = button.textContent === name;
    made[name] ??= pane.appendChild(h("div", {}, views[name]()));
    for (const view of pane.children) view.hidden = view !== made[name];
  }
  choose(first);
  return h("div", {}, h("div", { class: "switcher" }, buttons), pane);
}

/** The properties that make a shape in an SVG work as a button. */
export function asButton(label, onclick) {
  const onkeydown = (event) => [" ", "Enter"].includes(event.key) && (event.preventDefault(), onclick());
  return { role: "button", "aria-label": label, tabindex: 0, onclick, onkeydown };
}
