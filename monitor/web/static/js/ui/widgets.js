// Pieces that several screens share.
import { html, setText, showText, svg } from "./dom.js";
import { contactSummary, headsetSummary, showAdvice, showHeadMap } from "./head-map.js";
import { toneOf } from "./levels.js";
import { tracesPanel } from "./traces.js";

const PLACES = ["top", "right", "lower-right", "lower-left", "left"];

export const kbd = (key) => html("kbd", {}, key);

export const sheet = (kind, ...children) => html("section", { class: `card sheet ${kind}` }, ...children);

export const column = (...children) => html("div", { class: "column" }, ...children);

export const button = (label, click, kind) => html("button", { type: "button", class: kind, click }, label);

/** The button that Space and Enter press. Its label is its first child. */
export const mainButton = (label, click) =>
  html("button", { type: "button", class: "primary", "data-main": true, click }, html("span", {}, label), kbd("Space"));

export function messageScreen(title, text, ...actions) {
  return { element: sheet("centred", html("h2", {}, title), html("p", { class: "lead" }, text), html("div", { class: "row" }, actions)) };
}

export const table = (heads, body) =>
  html("table", {}, html("thead", {}, html("tr", {}, heads.map((name) => html("th", { scope: "col" }, name)))), body);

export const levelRow = (level, levels, ...cells) => html("tr", { "data-tone": toneOf(level, levels) }, cells);

export const levelCell = (name, detail) =>
  html("th", { scope: "row", title: name }, html("div", {}, html("bdi", {}, name), detail && html("small", {}, detail)));

export const places = (lit) =>
  html("div", { class: "places" }, PLACES.map((place) =>
    html("div", { class: place === lit ? "place lit" : "place", "data-place": place })));

/** The live head map, the raw traces, and the state of the electrodes in words. */
export function fitPanel() {
  const map = svg("svg", { class: "head-map", role: "img" });
  const contact = html("p", { class: "contact", role: "status" });
  const advice = html("ul", { class: "advice" });
  const notes = html("p", { class: "note" });
  const key = html("ul", { class: "map-key" },
    html("li", {}, "Good"), html("li", { class: "fair" }, "Fair"), html("li", { class: "bad" }, "Needs attention"));
  const own = html("p", { class: "caption own-contact" });
  const raw = tracesPanel();
  return {
    map: column(map, key, own),
    traces: raw.element,
    words: [contact, advice, notes],
    update({ signal, layout, problem, notes: said, traces }) {
      const live = Boolean(signal) && !problem;
      showHeadMap(map, signal, layout, live);
      raw.update(signal, live ? traces : null);
      showAdvice(advice, signal, live);
      advice.hidden = !advice.children.length;
      setText(contact, live ? `Electrodes: ${contactSummary(signal)}` : "Waiting for the signal…");
      showText(own, live && headsetSummary(signal));
      showText(notes, said.join(" "));
    },
  };
}
