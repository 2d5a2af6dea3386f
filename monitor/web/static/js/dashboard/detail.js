// One operator in full.
import { byId, html, percent, rebuild, setAttribute, setText, showText } from "../dom.js";
import { contactSummary, showAdvice, showHeadMap } from "../head-map.js";
import { toneOf, VERDICTS } from "../levels.js";
import { clockTime, drawRhythms, drawTimeline } from "./charts.js";
import { ageOf, conditionOf, secondsSince } from "./condition.js";
import { showControls, shownSeconds } from "./controls.js";

const MOST_ROWS = { readings: 15000, rhythms: 15000, events: 1000 };
const EVENTS_LISTED = 4;
const LONGEST_LARGE_WORD = 7;

function showNow(condition) {
  setAttribute(byId("now"), "data-tone", condition.tone);
  byId("now").classList.toggle("trouble", condition.trouble);
  setText(byId("level"), condition.word);
  byId("level").classList.toggle("long", condition.level?.length > LONGEST_LARGE_WORD);
  showText(byId("reason"), condition.reason);
  setText(byId("index"), condition.index?.toFixed(2) ?? "");
  byId("scale-fill").style.width = percent(condition.index ?? 0);
}

function showProbabilities(levels, probabilities) {
  const list = byId("probabilities");
  const highestFirst = [...levels].reverse();
  rebuild(list, levels, () => highestFirst.map((level) =>
    html("li", { "data-tone": toneOf(level, levels) },
      html("bdi", {}, level), html("b"), html("div", { class: "meter" }, html("div")))));
  highestFirst.forEach((level, row) => {
    const [, figure, meter] = list.children[row].children;
    setText(figure, percent(probabilities?.[level]));
    meter.firstChild.style.width = percent(probabilities?.[level] ?? 0);
  });
}

function showModel(model) {
  setText(byId("model-name"), model ? [model.recipe, model.id].filter(Boolean).join(" · ") : "");
  setText(byId("accuracy"), percent(model?.accuracy));
  showText(byId("verdict"), model && VERDICTS[model.verdict]);
  byId("verdict").classList.toggle("warn", model?.verdict !== "good");
  const summary = model?.accuracy == null
    ? "No held-out accuracy is known."
    : `Held-out accuracy. Guessing would give ${percent(model.chance)}.`;
  setText(byId("model-summary"), summary);
  setAttribute(byId("model-summary"), "title", model?.summary ?? "");
}

function showEvents(events) {
  const latest = events.filter(({ type }) => type !== "level").slice(-EVENTS_LISTED).reverse();
  rebuild(byId("events"), latest, () => {
    if (!latest.length) return [html("li", { class: "muted" }, "None yet.")];
    return latest.map(({ time, type, value, reason }) => {
      const said = type === "status" ? String(value).replaceAll("_", " ") : value;
      const what = `${type.charAt(0).toUpperCase()}${type.slice(1)}${said == null ? "" : `: ${said}`}`;
      return html("li", { title: reason }, html("time", {}, clockTime(time)),
        html("span", {}, what, type !== "automation" && reason && html("span", { class: "muted" }, ` · ${reason}`)));
    });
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
    for (const [series, row] of update.log) this.#history[series].push(row);
    for (const [series, rows] of Object.entries(this.#history)) rows.splice(0, rows.length - MOST_ROWS[series]);
  }

  /** What the monitor has reported as broken, such as a full disk, and not yet as mended. */
  get faults() {
    const open = new Map();
    for (const { type, value, reason } of this.#history.events) {
      if (type === "fault") open.set(value, reason);
      if (type === "recovered") open.delete(value);
    }
    return [...open.values()].join(" ");
  }

  show(outage) {
    const operator = this.#operator;
    const condition = conditionOf(operator, outage);
    const levels = operator?.levels ?? [];
    document.title = `${condition.word} · ${operator ? `${operator.name} · ` : ""}Workload`;
    setText(byId("operator"), operator?.name ?? "");
    byId("simulated").hidden = !operator?.simulated;
    showNow(condition);
    showProbabilities(levels, condition.level == null ? null : operator.probabilities);
    showModel(operator?.model);
    showEvents(this.#history.events);
    showControls(operator, !outage && !operator?.offline);

    const automation = (condition.fresh && operator.automation) || "unknown";
    setText(byId("automation"), automation);
    const reason = (condition.fresh && operator.automation_reason) || "";
    const change = this.#history.events.findLast(({ type }) => type === "automation");
    setText(byId("automation-reason"), reason && change?.reason === reason ? `At ${clockTime(change.time)}: ${reason}` : reason);

    const signal = operator?.signal;
    const live = Boolean(signal) && condition.fresh && operator.status !== "no_signal" &&
      operator.signal_age + secondsSince(operator.asked) <= operator.stale_after;
    showHeadMap(byId("head-map"), signal, this.#layout, live);
    showAdvice(byId("advice"), signal, live);
    setText(byId("quality"), live ? contactSummary(signal) : "no signal");
    this.#showCharts(levels, live);
  }

  #showCharts(levels, live) {
    const operator = this.#operator;
    const last = this.#history.readings.at(-1);
    // The axis runs on the monitor's clock, which need not agree with this machine's.
    const end = last && operator?.age != null ? last.time + ageOf(operator) : Date.now() / 1000;
    const view = { end, seconds: shownSeconds(), levels, longestStep: operator?.stale_after ?? Infinity };
    const key = [Math.floor(end * 2), last?.time, this.#history.events.at(-1)?.time, view.seconds, live, innerWidth].join();
    if (key === this.#drawn) return;
    this.#drawn = key;
    drawTimeline(byId("timeline"), this.#history, view);
    for (const [band, power] of Object.entries(drawRhythms(byId("rhythms"), this.#history, view))) {
      setText(byId(band), live && power != null ? power.toFixed(power < 100 ? 1 : 0) : "–");
    }
  }
}
