// Building and changing elements. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

/** An attribute whose value is a function is a listener for the event of that name. */
export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Leaves unchanged text alone, which spares layout and stops screen readers repeating it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

/** Shows the element with this text, or hides it if there is none. */
export function showText(element, text) {
  setText(element, text || "");
  element.hidden = !text;
}

const shownKeys = new WeakMap();
// A button that is replaced between press and release gets no click, so its rebuilding waits.
const waiting = new Map();
let pressed = null;

function release() {
  pressed = null;
  for (const [element, [key, build]] of [...waiting]) rebuild(element, key, build);
}

addEventListener("pointerdown", ({ button, target }) => (pressed = button === 0 ? target.closest("button, a, summary") : null), true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(release), true);

/** Replaces the children with `build()`, but only when `key` differs from last time. */
export function rebuild(element, key, build) {
  if (element.contains(pressed)) return void waiting.set(element, [key, build]);
  waiting.delete(element);
  const text = JSON.stringify(key);
  if (shownKeys.get(element) === text) return;
  shownKeys.set(element, text);
  element.replaceChildren(...build());
}

export const percent = (share) => (share == null ? "–" : `${Math.round(share * 100)}%`);
