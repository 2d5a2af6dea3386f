// The n-back and subtraction trials, and the choice of what plays a step.
import { CROSS, cuedScreen, followTheDot } from "../ui/cues.js";
import { html, setText } from "../ui/dom.js";
import { button, kbd, places } from "../ui/widgets.js";
import { driftingDots } from "./dots.js";
import { rule } from "./instructions.js";
import { multitaskScreen } from "./multitask.js";

const ANSWER_KEYS = { f: "no-match", arrowleft: "no-match", j: "match", arrowright: "match" };

function nBack(player, { step, protocol }) {
  const practice = step.kind === "practice";
  let open = null;
  const answer = (given, event) => {
    if (!open || event.timeStamp < open.onset) return;
    player.report("response", event.timeStamp, { trial: open.number, answer: given, reaction: (event.timeStamp - open.onset) / 1000 });
    buttons[given].classList.add("chosen");
    const right = (given === "match") === open.target;
    if (practice) setText(player.hint, right ? "✓ Right" : open.target ? "✕ That was a match" : "✕ That was no match");
    open = null;
  };
  const buttons = {
    "no-match": button([kbd("F"), "No match"], (event) => answer("no-match", event)),
    match: button([kbd("J"), "Match"], (event) => answer("match", event)),
  };
  player.onKey = (event) => {
    const given = ANSWER_KEYS[event.key.toLowerCase()];
    if (given) answer(given, event);
  };
  player.element.append(html("div", { class: "answers" }, Object.values(buttons)));
  setText(player.title, `${step.task}: ${rule(protocol.task, protocol.levels[step.level])}`);

  if (protocol.task === "spatial") player.field.append(places(null));
  const present = (stimulus) => {
    if (protocol.task === "spatial") player.field.lastChild.replaceWith(places(stimulus));
    else player.show(stimulus ?? CROSS);
  };
  return async ({ stimulus, target }, number, onset) => {
    present(stimulus);
    open = { number, target, onset };
    setText(player.hint, "");
    for (const element of Object.values(buttons)) element.classList.remove("chosen");
    await player.frameAt(onset + player.ms(protocol.stimulus_ms / 1000));
    present(null);
  };
}

function subtraction(player, { step, protocol }) {
  const amount = protocol.levels[step.level];
  if (protocol.drifting_dots) player.field.append(driftingDots());
  setText(player.title, step.task);
  return async ({ stimulus }, number, onset, end) => {
    player.show(amount ? `${stimulus} − ${amount}` : CROSS, "number");
    const asked = await player.frameAt(onset + player.ms(protocol.trial_seconds));
    let typedAt = null;
    const typed = html("input", {
      class: "typed", inputmode: "numeric", maxlength: 3, autocomplete: "off", "aria-label": "Your answer",
      input(event) {
        typed.value = typed.value.replace(/\D/g, "");
        typedAt = event.timeStamp;
      },
    });
    player.show("");
    player.field.append(typed);
    typed.focus();
    setText(player.hint, amount ? "Type the number you reached" : `Type ${stimulus}`);
    await player.frameAt(end);
    if (typed.value) player.report("response", typedAt, { trial: number, answer: typed.value, reaction: (typedAt - asked) / 1000 });
    typed.remove();
    setText(player.hint, "");
  };
}

export function taskScreen(view, send) {
  if (view.attempt.script) return multitaskScreen(view, send);
  const task = view.step.kind === "eyes" ? followTheDot : view.protocol.task === "subtraction" ? subtraction : nBack;
  return cuedScreen(view, send, task);
}
