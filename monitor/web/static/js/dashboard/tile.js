// One operator in the overview.
import { html, percent, rebuild, setAttribute, setText, showText, svg } from "../ui/dom.js";
import { REST_INSTRUCTION, faultName, warningName } from "./condition.js";
import { briefly } from "./measures.js";

export const linkTo = (name) => `#operator=${encodeURIComponent(name)}`;

export function makeTile(name) {
  const parts = {
    marks: html("span", { class: "tile-marks fit" }),
    level: html("span", { class: "tile-level fit" }),
    index: html("span", { class: "tile-index" }),
    countdown: html("span", { class: "tile-countdown" }),
    area: svg("path", { class: "area" }),
    line: svg("path", { class: "line" }),
    why: html("span", { class: "tile-why fit" }),
    warnings: html("span", { class: "tile-warnings fit" }),
    note: html("span", { class: "tile-note fit" }),
  };
  const trend = svg("svg", { class: "tile-trend", viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" }, parts.area, parts.line);
  const link = html("a", { class: "card tile", href: linkTo(name) },
    html("span", { class: "tile-row" }, html("bdi", { class: "tile-name fit" }, name), parts.marks),
    html("span", { class: "tile-row" }, parts.level, parts.index, parts.countdown),
    html("span", { class: "tile-middle" }, trend, parts.why, parts.warnings), parts.note);
  return { ...parts, trend, link, item: html("li", {}, link) };
}

/** The runs of [x, y] between the trend's gaps. */
function runsOf(percents) {
  const runs = [];
  percents.forEach((value, step) => {
    if (value == null) return;
    if (percents[step - 1] == null) runs.push([]);
    runs.at(-1).push([Math.round((1000 * step) / (percents.length - 1)) / 10, 100 - value]);
  });
  return runs;
}

function showTrend(tile, percents) {
  const runs = runsOf(percents);
  setAttribute(tile.line, "d", runs.map((run) => `M${run.join(" ")}h0`).join(""));
  setAttribute(tile.area, "d", runs.map((run) => `M${run[0][0]},100 ${run.join(" ")}V100z`).join(""));
}

function whyNoLevel(operator, condition) {
  if (condition.status === "no_model" && operator.measures) return briefly(operator.measures);
  return condition.status === "baseline" ? REST_INSTRUCTION : condition.reason;
}

/** [words, class] for each thing beside the name. */
function marksOf(operator, condition) {
  return [
    operator.simulated && ["Simulated", null],
    operator.replay && ["Replay", "replay"],
    condition.fresh && operator.recording && ["Rec", "recording"],
    condition.fresh && ["assist", "engage"].includes(operator.automation) && [operator.automation, "acting"],
  ].filter(Boolean);
}

/** [words, class] for each thing in the last line. */
function notesOf(operator, condition) {
  return [
    condition.quality != null && [`Quality ${percent(condition.quality)}`, "tile-quality"],
    operator.verdict_name && [`Model: ${operator.verdict_name}`, operator.verdict === "good" ? "tile-verdict" : "tile-verdict doubt"],
  ].filter(Boolean);
}

function showNotes(element, notes) {
  rebuild(element, notes, () => notes.flatMap(([words, kind]) => [html("span", { class: kind }, words), " "]));
}

export function showTile(tile, operator, condition) {
  setAttribute(tile.link, "data-tone", condition.tone);
  setAttribute(tile.link, "data-status", condition.status ?? "");
  tile.link.classList.toggle("trouble", condition.trouble);
  setText(tile.level, condition.word);
  showText(tile.index, condition.index?.toFixed(2));
  showText(tile.countdown, condition.countdown != null && `${condition.countdown} s`);
  showText(tile.why, whyNoLevel(operator, condition));
  showTrend(tile, condition.level == null ? [] : operator.trend);
  showNotes(tile.marks, marksOf(operator, condition));
  const troubles = [...Object.keys(operator.faults).map(faultName), ...condition.warnings.map(warningName)];
  showNotes(tile.warnings, troubles.map((name) => [name, "warn"]));
  showNotes(tile.note, notesOf(operator, condition));
}
