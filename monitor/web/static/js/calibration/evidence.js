// What the index is made of: its rivals, and a scalp map for each band.
import { html, svg } from "../ui/dom.js";
import { outline, placeElectrodes } from "../ui/head-map.js";

const RIVALS = { eyes: "the eyes alone", muscle: "muscle alone", time: "the clock alone" };
const [MORE, LESS] = ["var(--level-4)", "var(--level-0)"];
const LARGEST_RADIUS = 20;

const auc = (value, name) => html("li", {}, html("b", {}, value?.toFixed(2) ?? "–"), name);
const decibels = (value) => `${value > 0 ? "+" : ""}${value.toFixed(1)} dB`;

function rivals({ auc: own, rivals: others, neighbour_auc: neighbours, neighbour_blocks: blocks }) {
  if (!others || own == null) return [];
  return [html("h3", {}, "Is it the brain? The same test by its rivals, as AUC"),
    html("ul", { class: "figures rivals" }, auc(own, "the model"),
      Object.entries(RIVALS).map(([key, name]) => auc(others[key], name)),
      neighbours != null && auc(neighbours, `the model against the neighbours of ${blocks} block${blocks === 1 ? "" : "s"}; a drift gets 0.50`))];
}

function scalpMap(band, values, { channels, layout }, limit) {
  const map = svg("svg", { class: "head-map", role: "img" });
  const { points, radius } = placeElectrodes(map, layout, LARGEST_RADIUS);
  const shown = channels.map((name, row) => ({ name, point: points[row], value: values[name] })).filter(({ value }) => value != null);
  const disc = ({ name, point: [cx, cy], value }) => svg("circle", {
    cx, cy, r: radius, fill: `color-mix(in srgb, ${value > 0 ? MORE : LESS} ${Math.round((100 * Math.abs(value)) / limit)}%, var(--card))`,
  }, svg("title", {}, `${name}: ${decibels(value)}`));
  const largest = shown.reduce((most, one) => (Math.abs(one.value) > Math.abs(most.value) ? one : most));
  map.setAttribute("aria-label", `Scalp map of ${band}`);
  map.append(...(layout.head ? outline() : []), ...shown.map(disc));
  return html("figure", {}, map, html("figcaption", {}, html("b", {}, band),
    html("p", { class: "caption" }, html("bdi", {}, largest.name), ` ${decibels(largest.value)}`)));
}

function scalpMaps(result) {
  const bands = Object.entries(result.patterns);
  const limit = Math.max(0.1, ...bands.flatMap(([, values]) => Object.values(values).map(Math.abs)));
  if (!bands.length) return [];
  return [html("h3", {}, "What it reads: how the power differs where the index is high"),
    html("div", { class: "scalp-maps" }, bands.map(([band, values]) => scalpMap(band, values, result, limit))),
    html("p", { class: "caption" }, `Activation patterns, nose up. Red is more power and blue less, up to ${limit.toFixed(1)} dB. ` +
      "Delta at the front suggests the eyes, and gamma at the edges muscle.")];
}

export function whatItReads(result) {
  const parts = [...rivals(result), ...scalpMaps(result)];
  return parts.length > 0 && html("div", { class: "evidence" }, parts);
}
