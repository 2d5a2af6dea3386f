// The verdict or a check's answer, whether the load differed, and what to do next.
import { html, percent } from "../ui/dom.js";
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

function figures({ live, accuracy, chance, levels }) {
  return html("ul", { class: "figures" },
    live?.auc != null && figure("auc", live.auc.toFixed(2), "AUC; guessing is 0.50"),
    live?.seconds_to_assist != null && figure("delay", `${Math.round(live.seconds_to_assist)} s`, "until it assists"),
    live?.seconds_to_assist == null && live?.assist[levels.at(-1)] === 0 && figure("delay", "Never", "assists at the highest level"),
    live?.false_assists_per_hour != null && figure("false", live.false_assists_per_hour.toFixed(0), "false assists an hour"),
    accuracy != null && figure("score", percent(accuracy), `right; guessing is ${percent(chance)}`));
}

function behaviour({ performance, check, load_check: loadCheck, load_finding: finding }) {
  const levels = performance.map(({ level }) => level);
  const rows = performance.map(({ level, task, accuracy, reaction, effort }) => levelRow(level, levels,
    levelCell(level, task),
    html("td", {}, percent(accuracy)),
    html("td", {}, reaction == null ? "–" : `${Math.round(reaction * 1000)} ms`),
    html("td", {}, effort?.toFixed(1) ?? "–")));
  return performance.some(({ accuracy }) => accuracy != null) && [html("h3", {}, check ? "How the tasks went" : "Did the load differ?"),
    table(["Level", "Right", "Reaction", "Effort"], html("tbody", { class: "performance" }, rows)),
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
  // However good the figures, they are not of workload if the task was not done.
  const spoiled = result.failed || finding === "not_done";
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
      column(!demo && warning(NEXT[result.verdict]), unchanged(failure), behaviour(view),
        html("div", { class: "column small-print" }, muted(result.summary), result.notes.map(muted), muted(saved))),
      actionRow(
        demo && html("a", { class: "button", href: "/" }, "Back to the dashboard"),
        !demo && spoiled && choice("Calibrate again", "again"),
        !demo && choice(lastStep(!result.failed), "monitor"),
        !demo && !spoiled && ["given_up", "unproven"].includes(finding) && choice("Calibrate again", "again"),
        !demo && result.verdict in NEXT && result.verdict !== "chance" && choice("Add a session", "add"),
        result.report && html("a", { class: "button", href: "/calibrate/report", target: "_blank" }, "Open the report"),
        choice(protocol.task === "markers" ? "Record more blocks" : "Saved blocks", "review", "quiet"),
        retrain && retrain.ask,
        demo && choice("Try again", "discard", "quiet")),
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
