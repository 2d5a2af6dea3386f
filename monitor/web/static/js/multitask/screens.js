// The participant's screens. None names a condition, a kind of aid or a workload level.
import { html, setText } from "../ui/dom.js";
import { readyScreen, restInstructions } from "../ui/step-screens.js";
import { button, messageScreen, sheet } from "../ui/widgets.js";
import { tlxForm } from "../ui/tlx.js";
import { multitaskInstructions } from "./instructions.js";
import { MultitaskPlayer } from "./player.js";

// The shares of a practice between which the automation steers, so that the handover is no surprise.
const SHOWN_HANDOVER = [0.55, 0.7];

const duration = (seconds) => (seconds < 120 ? `${Math.round(seconds)} seconds` : `${Math.round(seconds / 60)} minutes`);

function introduction({ step, isa }) {
  if (step.kind === "rest") return [html("h2", {}, "Rest"), ...restInstructions(duration(step.seconds))];
  return [
    html("h2", {}, step.kind === "practice" ? "Two tasks at once" : `Block ${step.number} of ${step.count}`),
    html("p", { class: "lead" }, step.kind === "practice" ? `First, practise for ${duration(step.seconds)}.` : `It lasts ${duration(step.seconds)}.`,
      " Both tasks matter equally. Keep your head and jaw still."),
    multitaskInstructions({ isa, automation: true }),
  ];
}

export function multitaskReadyScreen(view, send) {
  const again = button("Practise again", () => send({ type: "practise" }), "quiet");
  const simulated = view.follows_task && html("p", { class: "caption" },
    "The EEG is simulated. It follows the task’s load, whatever you do, and says nothing about you.");
  return readyScreen(send, {
    content: [...introduction(view), simulated],
    after: again,
    update: ({ may_practise: mayPractise }) => (again.hidden = !mayPractise),
  });
}

export function restingScreen({ attempt }, send) {
  const hint = html("p", { class: "hint" });
  const abort = (type) => send({ type, attempt: attempt.id });
  return {
    element: html("section", { class: "task" }, html("div", { class: "field" }, html("div", { class: "stimulus cross" }, "+")), hint),
    update: ({ overdue }) => setText(hint, overdue ? "Please keep still a little longer." : ""),
    key: (event) => event.key === "Escape" && abort("stopped"),
    hidden: () => abort("hidden"),
  };
}

/** `automation` gives the monitor's present state. `ended` is called when the task is over. */
export function runningScreen({ step, attempt }, send, { automation, ended }) {
  const practice = step.kind === "practice";
  const [from, to] = SHOWN_HANDOVER.map((share) => share * attempt.script.seconds);
  const report = (type, fields) => {
    send({ type, attempt: attempt.id, ...fields });
    if (!["ended", "stopped", "hidden"].includes(type)) return;
    player.stop();
    ended();
  };
  const player = new MultitaskPlayer(attempt, {
    report,
    feedback: practice,
    automation: practice ? (seconds) => (seconds >= from && seconds < to ? "assist" : "normal") : automation,
  });
  return {
    element: player.element,
    playing: () => !player.stopped,
    key: (event) => (event.key === "Escape" ? report("stopped") : player.key(event)),
    hidden: () => report("hidden"),
    blurred: () => report("unfocused"),
    stop: () => player.stop(),
  };
}

export function tlxScreen(_, send) {
  return {
    element: sheet("centred ready wide", html("h2", {}, "How was that block?"),
      html("p", { class: "muted" }, "Mark each of the six lines. There are no right or wrong answers."),
      tlxForm((tlx) => send({ type: "tlx", tlx }))),
  };
}

export function doneScreen({ demo }, send) {
  if (!demo) return messageScreen("Thank you", "That was the last block. Please tell the experimenter.");
  return messageScreen("That was the loop", "The simulated EEG followed the task’s load, and the automation followed the EEG. " +
    "To record blocks with and without aid, run: workload experiment",
  html("a", { class: "button primary", href: "/" }, "Back to the dashboard"), button("Try again", () => send({ type: "again" }), "quiet"));
}
