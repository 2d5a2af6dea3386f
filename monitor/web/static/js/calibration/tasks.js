// Plays one step. Each trial is timed from the step's start, so that lateness does not add up.
import { html, setText } from "../ui/dom.js";
import { eegTime } from "./clock.js";
import { driftingDots } from "./dots.js";
import { rule } from "./instructions.js";
import { button, kbd, places } from "../ui/widgets.js";

const ANSWER_KEYS = { f: "no-match", arrowleft: "no-match", j: "match", arrowright: "match" };
const CROSS = "+";

class Stopped extends Error {}

class Player {
  stopped = false;
  onKey = () => {};
  stimulus = html("div", { class: "stimulus cross" }, CROSS);
  field = html("div", { class: "field" }, this.stimulus);
  title = html("p", { class: "hint" });
  hint = html("p", { class: "hint" });
  element = html("section", { class: "task" }, this.title, this.field, this.hint);

  constructor({ id: attempt, speed }, send) {
    // A fast simulated headset shortens every duration alike.
    this.ms = (seconds) => (1000 * seconds) / speed;
    this.report = (type, pageTime, more) => send({ type, attempt, time: eegTime(pageTime), ...more });
  }

  /** Resolves just before the first frame after `pageTime` is painted, with that moment. */
  async frameAt(pageTime) {
    await new Promise((resolve) => setTimeout(resolve, pageTime - performance.now()));
    await new Promise(requestAnimationFrame);
    if (this.stopped) throw new Stopped();
    return performance.now();
  }

  show(text, kind = "") {
    this.stimulus.className = `stimulus ${text === CROSS ? "cross" : kind}`;
    setText(this.stimulus, text);
  }
}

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

/** The dot jumps far, so that the eyes' signal stands out from the EEG. */
function followTheDot(player) {
  const dot = html("div", { class: "eye-dot" });
  player.element.append(html("div", { class: "eye-field", "aria-hidden": "true" }, dot));
  return async ({ stimulus }, _, onset, end) => {
    dot.dataset.cue = stimulus;
    player.show(stimulus === "blink" ? "Blink" : "", "number");
    await player.frameAt((onset + end) / 2);
    if (stimulus === "blink") player.show(CROSS);
  };
}

async function play(player, view) {
  const { trials, lead_in: leadIn, seconds } = view.attempt;
  const task = view.step.kind === "eyes" ? followTheDot : view.protocol.task === "subtraction" ? subtraction : nBack;
  const playTrial = trials.length > 0 && task(player, view);
  const start = await player.frameAt(performance.now() + player.ms(leadIn));
  const startOf = (number) => start + player.ms(seconds * number) / trials.length;
  player.report("began", start);
  for (const [number, trial] of trials.entries()) {
    const onset = performance.now() < startOf(number) ? await player.frameAt(startOf(number)) : performance.now();
    player.report("stimulus", onset, { trial: number });
    await playTrial(trial, number, onset, startOf(number + 1));
  }
  player.report("ended", await player.frameAt(start + player.ms(seconds)));
  player.stopped = true;
  player.show(CROSS);
}

export function taskScreen(view, send) {
  const player = new Player(view.attempt, send);
  const abort = (reason) => player.stopped || send({ type: reason, attempt: view.attempt.id });
  play(player, view).catch((error) => {
    if (!(error instanceof Stopped)) throw error;
  });
  return {
    element: player.element,
    key(event) {
      if (event.key === "Escape") abort("stopped");
      else if (!player.stopped) player.onKey(event);
    },
    hidden: () => abort("left"),
    stop() {
      player.stopped = true;
    },
  };
}
