// The screens before a step: the fit check, and the instructions with their Start button.
import { html, setText, showText } from "./dom.js";
import { contactSummary } from "./head-map.js";
import { column, fitPanel, mainButton, sheet } from "./widgets.js";

export const restInstructions = (duration) => [
  html("p", { class: "lead" }, `Sit still and look at the cross for ${duration}.`),
  html("p", { class: "muted" }, "Keep your eyes open, loosen your jaw, and think of nothing in particular."),
];

const needsAttention = (signal) => Boolean(signal?.not_eeg || signal?.faults.some(Boolean));

/** `plan` says what follows. `actions` stand beside Continue. */
export function fitScreen(view, send, plan, ...actions) {
  const panel = fitPanel();
  const next = mainButton("Continue", () => send({ type: "continue" }));
  const lead = view.follows_task
    ? "This headset is simulated, so there is nothing to adjust. Its signal follows each step, whatever you do."
    : "Put the headset on and sit still. Adjust it until every electrode is good.";
  return {
    element: sheet("split with-signal", panel.map, panel.traces, column(
      html("h2", {}, "Check the fit"), html("p", { class: "lead" }, lead), panel.words,
      html("p", { class: "muted" }, plan), html("div", { class: "row" }, next, actions))),
    update(view) {
      panel.update(view);
      next.disabled = !view.signal || Boolean(view.problem);
      setText(next.firstChild, needsAttention(view.signal) ? "Continue anyway" : "Continue");
    },
  };
}

/** `content` tells the person what to do. The buttons `before` and `after` flank Start. */
export function readyScreen(send, { content, before, after, update }) {
  const start = mainButton("Start", () => send({ type: "start" }));
  const remark = html("p", { class: "note", role: "status" });
  const contact = html("p", { class: "caution" });
  return {
    element: sheet("centred ready", remark, content, contact,
      html("div", { class: "start-row" }, html("div", {}, before), start, html("div", {}, after))),
    update(view) {
      const { pause_left: pause, problem, signal } = view;
      const waits = Boolean(problem) || view.has_signal === false;
      showText(remark, view.remark);
      showText(contact, !problem && needsAttention(signal) && `Electrodes: ${contactSummary(signal)}. Check the fit before you start.`);
      start.disabled = pause > 0 || waits;
      setText(start.firstChild, pause > 0 ? `Pause for ${pause} s` : waits ? "Waiting for the headset" : "Start");
      update?.(view);
    },
  };
}
