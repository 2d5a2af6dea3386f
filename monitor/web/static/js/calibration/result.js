// The verdict, the check that the load differed, and what to do next.
import { html, percent } from "../dom.js";
import { toneOf, VERDICTS } from "../levels.js";
import { button, column, sheet } from "./parts.js";
import { messageScreen } from "./screens.js";

const NEXT = {
  weak: "A further session usually helps: run the same command with --add.",
  chance: "Do not act on this model’s levels. Check the fit, and calibrate again.",
  unknown: "Record more blocks to learn how good it is: run the same command with --add.",
};
const LABELS = { task: "task levels", effort: "effort ratings" };

const trainButton = (labels, send, kind) => button(`Train on the ${LABELS[labels]}`, () => send({ type: "train", labels }), kind);

function score({ accuracy, chance }) {
  if (accuracy == null) return [];
  const fill = html("div");
  const line = html("span", {}, `guessing: ${percent(chance)}`);
  fill.style.width = percent(accuracy);
  line.style.left = percent(chance);
  return [
    html("p", { class: "score" }, percent(accuracy), html("small", {}, "held-out accuracy")),
    html("div", { class: "against-chance" }, fill, line),
  ];
}

function performanceTable(rows) {
  const levels = rows.map(({ level }) => level);
  const heads = ["Level", "Right", "Reaction", "Effort"].map((name) => html("th", { scope: "col" }, name));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {},
    rows.map(({ level, task, accuracy, reaction, effort }) => html("tr", { "data-tone": toneOf(level, levels) },
      html("th", { scope: "row" }, level, html("small", {}, task)),
      html("td", {}, percent(accuracy)),
      html("td", {}, reaction == null ? "–" : `${Math.round(reaction * 1000)} ms`),
      html("td", {}, effort?.toFixed(1) ?? "–")))));
}

export function resultScreen({ result, failure, simulated, trial, rated }, send) {
  const muted = (text) => text && html("p", { class: "muted" }, text);
  const saved = trial
    ? "This was a trial, so nothing is kept. With a headset, run: workload calibrate"
    : `Saved as ${result.path}.${result.earlier ? ` The model it replaced is kept as ${result.earlier}.` : ""}`;
  const main = trial
    ? html("a", { class: "button primary", href: "/" }, "Back to the dashboard")
    : button("Start monitoring", () => send({ type: "monitor" }), "primary");
  return {
    element: sheet("split result",
      column(
        html("p", { class: "eyebrow" }, `The model, trained on the ${LABELS[result.labels]}`),
        html("h2", { id: "verdict" }, VERDICTS[result.verdict]), score(result), muted(result.summary),
        simulated && html("p", { class: "note" }, "The EEG was simulated, so this accuracy says nothing about a real person."),
        !trial && NEXT[result.verdict] && html("p", { class: "note warn" }, NEXT[result.verdict])),
      column(
        result.load_check && [html("h3", {}, "Did the load differ?"), performanceTable(result.performance), html("p", {}, result.load_check)],
        failure && html("p", { class: "note warn", role: "alert" }, `${failure} The model is unchanged.`),
        result.notes.map(muted), muted(saved)),
      html("div", { class: "row actions" }, main,
        result.report && html("a", { class: "button", href: "/calibrate/report", target: "_blank" }, "Open the report"),
        rated && trainButton(result.labels === "task" ? "effort" : "task", send, "quiet"),
        trial && button("Try again", () => send({ type: "discard" }), "quiet"))),
  };
}

export const failedScreen = ({ failure, rated }, send) =>
  messageScreen("Training did not work", `${failure} Your recordings are safe. To record anew, run the command with --restart.`,
    trainButton("task", send, "primary"), rated && trainButton("effort", send));
