// One operator in full.
import { byId, html, percent, rebuild, setText, showText } from "../ui/dom.js";
import { contactSummary, headsetSummary, showAdvice, showHeadMap, withWarnings } from "../ui/head-map.js";
import { toneOf } from "../ui/levels.js";
import { clockTime } from "./axis.js";
import { ageOf, conditionOf, secondsSince } from "./condition.js";
import { showControls, shownSeconds } from "./controls.js";
import { showEvents } from "./events.js";
import { showHeadline } from "./headline.js";
import { showMeasures } from "./measures.js";
import { showModel } from "./model.js";
import { showReadout } from "./readout.js";
import { drawRhythms } from "./rhythms.js";
import { drawTimeline, stretches } from "./timeline.js";

const MOST_ROWS = { readings: 15000, rhythms: 15000, events: 15000 };
const SAME_MOMENT_SECONDS = 0.1;

function showProbabilities(levels, probabilities) {
  const list = byId("probabilities");
  const highestFirst = [...levels].reverse();
  rebuild(list, levels, () => highestFirst.map((level) =>
    html("li", { "data-tone": toneOf(level, levels) },
      html("bdi", { class: "fit" }, level), html("b"), html("div", { class: "meter" }, html("div")))));
  highestFirst.forEach((level, row) => {
    const [, figure, meter] = list.children[row].children;
    setText(figure, percent(probabilities?.[level]));
    meter.firstChild.style.width = percent(probabilities?.[level] ?? 0);
  });
}

export class Detail {
  #operator = null;
  #layout = null;
  #history = { readings: [], rhythms: [], events: [] };
  #drawn = "";

  take(update, asked) {
    if (update.restart) this.#history = { readings: [], rhythms: [], events: [] };
    this.#operator = update.operator && { ...update.operator, asked };
    this.#layout = update.layout;
    for (const [series, row] of update.log) {
      this.#history[series].push(row);
      if (series === "events") this.#takeEvent(row);
    }
    for (const [series, rows] of Object.entries(this.#history)) rows.splice(0, rows.length - MOST_ROWS[series]);
  }

  #takeEvent({ type, value, time, kind }) {
    // A reading arrives with the state before it, and the decision that it led to comes next.
    const cause = this.#history.readings.at(-1);
    if (type !== "automation" || !(Math.abs(cause?.time - time) < SAME_MOMENT_SECONDS)) return;
    Object.assign(cause, { automation: value, override: kind === "override" });
  }

  /** What the monitor has reported as broken, such as a full disk, and not yet as mended. */
  get faults() {
    return Object.values(this.#operator?.faults ?? {}).join(" ");
  }

  show(outage) {
    const operator = this.#operator;
    const condition = conditionOf(operator, outage);
    const levels = operator?.levels ?? [];
    const modelless = Boolean(operator) && !operator.model && !levels.length && (operator.status === "no_model" || operator.measures != null);
    document.title = `${condition.word} · ${operator ? `${operator.name} · ` : ""}Workload`;
    byId("detail").classList.toggle("modelless", modelless);
    setText(byId("operator"), operator?.name ?? "");
    showText(byId("person"), operator?.person);
    byId("simulated").hidden = !operator?.simulated;
    byId("replay").hidden = !operator?.replay;
    byId("recording").hidden = !(operator?.recording && condition.fresh);
    showHeadline(operator, condition, modelless);
    showProbabilities(levels, condition.level == null ? null : operator.probabilities);
    showModel(operator);
    showEvents(byId("events"), this.#history.events, { brief: true });
    showControls(operator, !outage && !operator?.offline);
    this.#showAutomation(condition);

    const isCurrent = (age) => condition.fresh && operator.status !== "no_signal" &&
      age + secondsSince(operator.asked) <= operator.stale_after;
    const signal = withWarnings(operator?.signal, operator?.warnings);
    const live = Boolean(signal) && isCurrent(operator.signal_age);
    showHeadMap(byId("head-map"), signal, this.#layout, live);
    showAdvice(byId("advice"), signal, live);
    setText(byId("quality"), live ? contactSummary(signal) : "no signal");
    showText(byId("headset"), live && headsetSummary(signal));
    showMeasures(operator, isCurrent(operator?.measures_age));
    this.#showCharts(levels, live, modelless);
  }

  #showAutomation(condition) {
    const operator = this.#operator;
    const automation = (condition.fresh && operator.automation) || "unknown";
    setText(byId("automation"), automation);
    const reason = (condition.fresh && operator.automation_reason) || "";
    const change = this.#history.events.findLast(({ type }) => type === "automation");
    setText(byId("automation-reason"), reason && change?.reason === reason ? `At ${clockTime(change.time)}: ${reason}` : reason);
  }

  #showCharts(levels, live, modelless) {
    const operator = this.#operator;
    const last = this.#history.readings.at(-1);
    // The axis runs on the monitor's clock, which need not agree with this machine's.
    const end = last && operator?.age != null ? last.time + ageOf(operator) : Date.now() / 1000;
    const longestStep = operator?.stale_after ?? Infinity;
    const view = { end, seconds: shownSeconds(), levels, longestStep, modelless, policy: operator?.policy };
    const { clientWidth, clientHeight } = byId("charts");
    const key = [Math.floor(end * 2), last?.time, this.#history.events.at(-1)?.time, view.seconds, live, clientWidth, clientHeight].join();
    if (key === this.#drawn) return;
    this.#drawn = key;
    setText(byId("plotted"), modelless ? "signal quality" : "index");
    const states = stretches(this.#history.readings, view, ({ automation, override }) => `${automation} ${Boolean(override)}`)
      .filter(({ reading }) => reading.automation)
      .map(({ start, end, reading }) => ({ start, end, state: reading.automation, override: reading.override }));
    const blocks = (operator?.blocks ?? []).map((block) => ({ ...block, end: block.end ?? Infinity }));
    const history = { ...this.#history, states, blocks };
    drawTimeline(byId("timeline"), history, view);
    for (const [band, power] of Object.entries(drawRhythms(byId("rhythms"), history, view))) {
      // Beside the measures, the same names with more smoothing would read as a contradiction.
      showText(byId(band), !operator?.measures && (live && power != null ? power.toFixed(power < 100 ? 1 : 0) : "–"));
    }
    showReadout(history, view);
  }
}
