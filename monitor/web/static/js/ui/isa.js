// Instantaneous self-assessment (ISA): one rating from 1 to 5, given while the task goes on.
import { html, setText } from "./dom.js";

const ANCHORS = ["Very low", "Low", "Fair", "High", "Very high"];
const QUESTION = "How high is your workload now?";

/** The panel is always in place, dimmed between questions, so that nothing on the page moves. */
export function isaPanel() {
  let answer = null;
  let marked = null;
  const question = html("p", { role: "status" });
  // A click must not take the focus: a disabled button that has it can swallow the task's keys.
  const choices = ANCHORS.map((anchor, place) =>
    html("button", { type: "button", mousedown: (event) => event.preventDefault(), click: () => give(place + 1) },
      html("b", {}, String(place + 1)), html("span", {}, anchor)));
  const element = html("div", { class: "isa", role: "group", "aria-label": "Workload from 1 to 5" }, question, html("div", {}, choices));

  function mark(rating) {
    marked = rating;
    choices.forEach((choice, place) => choice.classList.toggle("marked", place + 1 === rating));
  }

  function ask(onAnswer) {
    answer = onAnswer;
    element.classList.toggle("asking", Boolean(answer));
    setText(question, answer ? QUESTION : "");
    for (const choice of choices) choice.disabled = !answer;
    mark(null);
  }

  function give(rating) {
    const waiting = answer;
    ask(null);
    waiting?.(rating);
  }

  ask(null);
  return {
    element,
    /** Calls `onAnswer` once with the rating, unless the question is withdrawn first. */
    ask,
    withdraw: () => ask(null),
    key(event) {
      // By the key's place, since the digits of a French keyboard need Shift.
      const digit = /^(?:Digit|Numpad)([1-5])$/.exec(event.code);
      if (digit) give(Number(digit[1]));
    },
    /** For a gamepad: move a mark along the scale, starting from its middle, and then confirm it. */
    step: (by) => answer && mark(marked ? Math.min(5, Math.max(1, marked + by)) : 3),
    confirm: () => marked && give(marked),
  };
}
