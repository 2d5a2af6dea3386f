// The standard measures, which need no model.
import { byId, html, rebuild, setText } from "../ui/dom.js";

export const MEASURE_NAMES = {
  frontal_theta: "Frontal theta",
  parietal_alpha: "Parietal alpha",
  theta_alpha_ratio: "Theta / alpha",
  engagement: "Engagement",
  theta_negativity: "Theta negativity",
  blink_rate: "Blink rate",
  muscle: "Muscle",
};

export const unitOf = (unit) => unit.replace(/^1\//, "/");

/** About three figures, which is more than one window can tell. */
export function figure(value) {
  if (value == null) return "–";
  const size = Math.abs(value);
  if (size >= 1e5) return value.toExponential(0);
  return value.toFixed(size < 10 ? 2 : size < 100 ? 1 : 0).replace("-", "−");
}

/** Two of them in a line, for a tile. */
export const briefly = (measures) =>
  ["theta_alpha_ratio", "engagement"].map((name) => `${MEASURE_NAMES[name]} ${figure(measures[name])}`).join("\n");

/** Unless they are `current`, the names stay and the values go. */
export function showMeasures(operator, current) {
  const names = Object.keys(operator?.measures ?? {});
  const list = byId("measures");
  byId("measures-card").hidden = !names.length;
  rebuild(list, names, () => names.map((name) => html("div", { "data-measure": name },
    html("dt", {}, MEASURE_NAMES[name] ?? name),
    html("dd", {}, html("b"), " ", html("small", {}, unitOf(operator.units[name]))))));
  list.querySelectorAll("b").forEach((value, row) => setText(value, figure(current ? operator.measures[names[row]] : null)));
}
