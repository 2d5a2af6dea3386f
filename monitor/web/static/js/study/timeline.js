// A finished run: its blocks, the index, where the signal was poor, and where aid was given.
import { html, svg } from "../ui/dom.js";
import { clock, named } from "./parts.js";

/** The drawing is in seconds across, and stretches. Text lies over it, so that it does not. */
export function timeline({ seconds, timeline: steps, blocks }) {
  const span = (kind, { start, end }, y, height) => svg("rect", { class: kind, x: start, width: end - start, y, height });
  const trace = steps.map(({ start, end, index }, place) =>
    (index == null ? "" : `${steps[place - 1]?.index == null ? "M" : "L"}${(start + end) / 2} ${86 - 82 * index}`)).join("");
  const label = ({ condition, start, end }) => {
    const element = html("span", { title: condition }, named(condition));
    Object.assign(element.style, { left: `${(100 * start) / seconds}%`, width: `${(100 * (end - start)) / seconds}%` });
    return element;
  };
  const key = (kind, text) => html("span", { class: kind }, text);
  return html("figure", { class: "run-timeline" },
    html("div", { class: "block-names" }, blocks.map(label)),
    svg("svg", { viewBox: `0 0 ${seconds} 100`, preserveAspectRatio: "none", role: "img", "aria-label": "The run’s timeline" },
      blocks.map((block) => span(block.counts ? "block" : "block left-out", block, 0, 90)),
      steps.filter((step) => step.poor).map((step) => span("poor", step, 0, 90)),
      steps.filter((step) => step.aided).map((step) => span("aided", step, 93, 7)),
      svg("path", { d: trace })),
    html("figcaption", {}, "0:00",
      html("span", { class: "row" }, trace ? key("index", "Index, 0 to 1") : null, key("aided", "Aid"), key("poor", "Poor signal")),
      clock(seconds)));
}
