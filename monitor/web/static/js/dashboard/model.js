// The model's verdict, and the figures behind it.
import { byId, html, percent, rebuild, setAttribute, setText, showText } from "../ui/dom.js";

/** The count and the time, since a rate can rest on one event. An older model has only the rate. */
function falseAssists({ false_assists: count, easy_seconds: seconds, false_assists_per_hour: rate }) {
  if (rate == null) return null;
  return count == null ? `${rate.toFixed(0)} an hour, count unknown` : `${count} in ${Math.round(seconds)} s`;
}

/** What the policy decided on held-out data. Any of these may not have been measured. */
function liveFigures({ live, levels }) {
  if (!live) return [];
  const share = (value) => (typeof value === "number" ? percent(value) : null);
  return [
    ["Assist, highest level", share(live.assist[levels.at(-1)])],
    ["Assist, lowest level", share(live.assist[levels[0]])],
    ["Assist, at rest", share(live.assist_at_rest)],
    ["Seconds to assist", live.seconds_to_assist?.toFixed(0)],
    ["False assists", falseAssists(live)],
    ["AUC", live.auc?.toFixed(2)],
  ].filter(([, value]) => value != null);
}

function remark({ accuracy, chance, verdict }, simulated) {
  if (accuracy == null) return ["No held-out accuracy is known."];
  return [
    "Held-out accuracy ", html("b", { id: "accuracy" }, percent(accuracy)),
    ...(simulated ? [" on ", html("b", {}, "simulated EEG")] : []),
    chance == null ? "." : `, where guessing gives ${percent(chance)}.`,
    verdict === "unknown" ? " Its calibration cannot show that it reads workload." : "",
  ];
}

export function showModel(operator) {
  const model = operator?.model;
  setText(byId("model-name"), model ? [model.recipe, model.id].filter(Boolean).join(" · ") : "");
  showText(byId("verdict"), operator?.verdict_name);
  byId("verdict").classList.toggle("warn", operator?.verdict !== "good");
  const figures = model ? liveFigures(model) : [];
  rebuild(byId("model-figures"), figures, () =>
    figures.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  rebuild(byId("model-summary"), model ?? null, () => remark(model ?? {}, operator?.simulated_model));
  setAttribute(byId("model-summary"), "title", model?.summary ?? "");
}
