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

export function failure(error) {
  const place = error.line ? `Line ${error.line}${error.column ? `, column ${error.column}` : ""}: ` : "";
  return notice("error", h("p", { class: "detail" }, place + error.message), error.hint && h("p", {}, `Hint: ${error.hint}`));
}

/** A table that only ever holds one page of its rows. */
export function pagedTable(headings, rows, cellsOf, size = 100) {
  const body = h("tbody");
  const place = h("span", { class: "muted" });
  let start = 0;
  const last = Math.max(0, Math.ceil(rows.length / size) - 1) * size;
  const moves = { First: () => 0, Previous: () => start - size, Next: () => start + size, Last: () => last };
  const buttons = Object.entries(moves).map(([name, move]) => h("button", { onclick: () => turn(move()) }, name));
  function turn(to) {
    start = Math.min(Math.max(to, 0), last);
    const page = rows.slice(start, start + size);
    show(body, page.map((row) => h("tr", {}, cellsOf(row).map((cell) => h("td", {}, cell)))));
    place.textContent = `${number(start + 1)}–${number(start + page.length)} of ${number(rows.length)}`;
    // Not `disabled`, which would take the keyboard's focus away.
    buttons.forEach((button, at) => button.setAttribute("aria-disabled", at < 2 ? start === 0 : start === last));
  }
  turn(0);
  const head = h("thead", {}, h("tr", {}, headings.map((name) => h("th", { scope: "col" }, name))));
  return [last > 0 && h("div", { class: "bar" }, buttons, place), h("div", { class: "scroll" }, h("table", {}, head, body))];
}
