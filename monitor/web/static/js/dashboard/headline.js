// The large panel: the level or why there is none, the baseline's countdown, and the warnings.
import { byId, html, percent, rebuild, setAttribute, setText, showText } from "../ui/dom.js";
import { REST_INSTRUCTION, warningName } from "./condition.js";

const WITHOUT_CONTROLS = "To do so, start the monitor again; with --controls, this page has a button for it.";
const ASK_THERE = "That is done at the operator’s monitor.";

function showWarnings(operator, condition) {
  const warnings = condition.warnings.map((name, row) => [name, operator.warning_texts[row]]);
  const elsewhere = byId("back").hidden ? WITHOUT_CONTROLS : ASK_THERE;
  const retake = () => (operator.commands ? html("button", { type: "button" }, "Take it again") : false);
  rebuild(byId("warnings"), [warnings, operator?.commands], () => warnings.map(([name, text]) => {
    const isBaseline = name.endsWith("_baseline");
    const words = isBaseline && !operator.commands ? `${text} ${elsewhere}` : text;
    return html("li", {}, html("span", {}, html("b", {}, `${warningName(name)}. `), words), isBaseline && retake());
  }));
}

/** The share of the bar that is filled, or null for no bar. */
function progressOf(operator, condition) {
  if (condition.countdown == null) return condition.index;
  return operator.baseline_seconds ? 1 - operator.baseline_remaining / operator.baseline_seconds : 1;
}

export function showHeadline(operator, condition, modelless) {
  const measuring = condition.status === "no_model";
  setAttribute(byId("now"), "data-tone", condition.tone);
  setAttribute(byId("now"), "data-status", condition.status ?? "");
  byId("now").classList.toggle("trouble", condition.trouble);
  setText(byId("now-title"), modelless ? "Signal" : "Mental workload");
  setText(byId("level"), condition.word);
  showText(byId("instruction"), condition.status === "baseline" && REST_INSTRUCTION);
  showText(byId("reason"), condition.reason);
  for (const [panel, id, text] of [
    ["now-index", "index", condition.index?.toFixed(2)],
    ["now-countdown", "countdown", condition.countdown?.toString()],
    ["now-quality", "mean-quality", measuring && percent(condition.quality)],
  ]) {
    byId(panel).hidden = !text;
    setText(byId(id), text || "");
  }
  const progress = measuring ? condition.quality : progressOf(operator, condition);
  byId("scale").hidden = progress == null;
  byId("scale-fill").style.width = percent(progress ?? 0);
  showWarnings(operator, condition);
}
