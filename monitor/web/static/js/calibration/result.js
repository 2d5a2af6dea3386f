// The verdict or a check's answer, whether the load differed, and what to do next.
import { html, percent } from "../ui/dom.js";
import { whatItReads } from "./evidence.js";
import { button, column, levelCell, levelRow, messageScreen, sheet, table } from "../ui/widgets.js";

/** In a study the session only ends here: the experimenter starts the run. */
const lastStep = (isUsable) => (document.body.dataset.studyScreen ? "Finish" : isUsable ? "Start monitoring" : "Monitor anyway");

const NEXT = {
  weak: "A further session usually helps.",
  chance: "Do not act on this model’s levels. Check the fit, and calibrate again.",
  unknown: "Nothing shows yet that this model works. Calibrate again, or add a session.",
};
const LABELS = { task: "task levels", effort: "effort ratings" };

const muted = (text) => text && html("p", { class: "muted" }, text);
const warning = (text) => text && html("p", { class: "note warn" }, text);
const unchanged = (failure) => failure && html("p", { class: "note warn", role: "alert" }, `${failure} The model is unchanged.`);
const keptAs = (earlier) => (earlier ? ` The model it replaced is kept as ${earlier}.` : "");
const figure = (kind, value, name) => html("li", { class: kind }, html("b", {}, value), name);

/** The first that is offered is the main one. */
function actionRow(...offered) {
  const actions = offered.filter(Boolean);
  actions[0].classList.add("primary");
  return html("div", { class: "row actions" }, actions);
}

function assistBars({ assist, assist_at_rest: atRest }, levels) {
  const shares = [["rest", atRest], ...levels.map((level) => [level, assist[level]])];
  const bar = ([level, share], place) => {
    const fill = html("div");
    fill.style.width = percent(share);
    return share != null && levelRow(place ? level : null, levels,
      levelCell(level), html("td", { class: "bar-cell" }, html("div", { class: "share" }, fill)), html("td", {}, percent(share)));
  };
  return [html("h3", {}, "How often it would call for assistance"),
    html("table", { class: "assist" }, html("tbody", {}, shares.map(bar)))];
}

/** A figure such as "13 s (4 of 6 blocks)", with the part in brackets beside its name. */
function withEvidence(kind, text, name) {
  const [, value, more] = /^(.*?)(?: \((.*)\))?$/.exec(text);
  return figure(kind, value, more ? `${name} (${more})` : name);
}

function figures({ live, delay, false_assists: falseAssists, accuracy, chance }) {
  return html("ul", { class: "figures" },
    live?.auc != null && figure("auc", live.auc.toFixed(2), "AUC; guessing is 0.50"),
    delay && withEvidence("delay", delay, "until it assists"),
    falseAssists && withEvidence("false", falseAssists, "false assists"),
    accuracy != null && figure("score", percent(accuracy), `right; guessing is ${percent(chance)}`));
}

function behaviour({ performance, check, load_check: loadCheck, load_finding: finding }) {
  const levels = performance.map(({ level }) => level);
  const isMultitask = performance.some((row) => row.on_target != null);
  const rows = performance.map((row) => levelRow(row.level, levels,
    levelCell(row.level, row.task),
    html("td", {}, percent(row.accuracy), isMultitask && html("small", {}, `${row.false_alarms ?? "–"} false`)),
    isMultitask && html("td", {}, percent(row.on_target)),
    html("td", {}, row.reaction == null ? "–" : `${Math.round(row.reaction * 1000)} ms`),
    html("td", {}, row.effort?.toFixed(1) ?? "–")));
  const heads = ["Level", ...(isMultitask ? ["Gauges", "In circle"] : ["Right"]), "Reaction", "Effort"];
  return performance.some(({ accuracy }) => accuracy != null) && [html("h3", {}, check ? "How the tasks went" : "Did the load differ?"),
    table(heads, html("tbody", { class: "performance" }, rows)),
    finding === "differed" ? html("p", {}, loadCheck) : warning(loadCheck)];
}

/** Asks first, since the saved model is replaced. */
function retraining({ labels, path }, send) {
  const other = labels === "task" ? "effort" : "task";
  const question = html("dialog", { class: "card", "aria-labelledby": "question" }, column(
    html("h3", { id: "question" }, `Replace the model by one trained on the ${LABELS[other]}?`),
    html("p", {}, `The new one is saved as ${path}, even if it does worse. The present one is kept in the sessions folder.`),
    html("div", { class: "row" }, button("Keep this model", () => question.close(), "primary"),
      button("Replace it", () => { question.close(); send({ type: "train", labels: other }); }))));
  return { question, ask: button(`Train on the ${LABELS[other]}`, () => question.showModal(), "quiet") };
}

export function resultScreen(view, send) {
  const { result, failure, simulated, demo, rated, protocol, load_finding: finding } = view;
  const choice = (label, type, kind) => button(label, () => send({ type }), kind);
  const saved = demo
    ? "This was a demonstration, so nothing is kept. With a headset, run: workload calibrate"
    : `Saved as ${result.path}.${keptAs(result.earlier)}`;
  const retrain = rated && retraining(result, send);
  return {
    element: sheet("split result",
      column(
        html("p", { class: "eyebrow" }, `The model, trained on the ${LABELS[result.labels]}`),
        html("h2", { id: "verdict" }, result.verdict_name),
        result.live && assistBars(result.live, result.levels), figures(result),
        simulated && html("p", { class: "note" }, "The EEG was simulated, so these figures say nothing about a real person.")),
      column(!demo && finding !== "not_done" && warning(NEXT[result.verdict]), unchanged(failure), warning(result.rival_warning || null),
        warning(view.eye_doubt && `${view.eye_doubt} So eye movements may move this model’s index more than usual.`), behaviour(view)),
      actionRow(
        demo && html("a", { class: "button", href: "/" }, "Back to the dashboard"),
        !demo && result.failed && choice("Calibrate again", "again"),
        !demo && choice(lastStep(!result.failed), "monitor"),
        !demo && !result.failed && ["given_up", "unproven"].includes(finding) && choice("Calibrate again", "again"),
        !demo && result.verdict in NEXT && result.verdict !== "chance" && finding !== "not_done" && choice("Add a session", "add"),
        result.report && html("a", { class: "button", href: "/calibrate/report", target: "_blank" }, "Open the report"),
        choice(protocol.task === "markers" ? "Record more blocks" : "Saved blocks", "review", "quiet"),
        retrain && retrain.ask,
        demo && choice("Try again", "discard", "quiet")),
      whatItReads(result),
      html("div", { class: "column small-print" },
        html("details", {}, html("summary", {}, "All of this in words"), muted(result.summary)), result.notes.map(muted), muted(saved)),
      retrain && retrain.question),
  };
}

export function failedScreen({ failure, rated }, send) {
  const train = (labels) => button(`Train on the ${LABELS[labels]}`, () => send({ type: "train", labels }));
  return messageScreen("Training did not work", `${failure} Your recordings are safe.`,
    button("Calibrate again", () => send({ type: "again" }), "primary"), train("task"), rated && train("effort"),
    button("Saved blocks", () => send({ type: "review" }), "quiet"));
}

function checkTitle({ found, adapted }) {
  if (adapted) return "Adapted";
  if (!found) return "The check did not work";
  return found.holds ? "Still holds" : "Does not hold today";
}

export function checkedScreen(view, send) {
  const { found, adapted, failure, simulated, path, failed_verdict: failedVerdict } = view;
  const choice = (label, type, kind) => button(label, () => send({ type }), kind);
  const usable = Boolean(adapted || found?.holds);
  const undone = view.load_finding === "not_done";
  const hopeless = found && !usable && !found.can_adapt;
  return {
    element: sheet("split result",
      column(
        html("p", { class: "eyebrow" }, `A check of ${path}`), html("h2", { id: "verdict" }, checkTitle(view)),
        found && html("p", {}, adapted ? `Saved as ${path}.${keptAs(adapted.earlier)}` : found.summary),
        adapted && muted("Its verdict is still its calibration’s. Check again to test it on today’s signal."), unchanged(failure),
        failedVerdict && warning(`Its calibration’s verdict is “${failedVerdict}”, and a check does not change that.`),
        hopeless && warning("Reseat the headset and check again. If that fails too, run calibrate with --add in place of --check."),
        !adapted && found?.can_adapt && muted("Adapting fits the model to today’s signal. The present one is kept in the sessions folder."),
        simulated && html("p", { class: "note" }, "The EEG was simulated, so this says nothing about a real person.")),
      column(behaviour(view)),
      actionRow(
        undone && choice("Check again", "again"),
        usable && choice(lastStep(true), "monitor"),
        !adapted && found?.can_adapt && choice("Adapt the model", "adapt"),
        !undone && choice("Check again", "again"),
        !usable && choice(lastStep(false), "monitor", "quiet"))),
  };
}
