// Plays one step's cues. Each is timed from the step's start, so that lateness does not add up.
import { eegTime } from "./clock.js";
import { html, setText } from "./dom.js";

export const CROSS = "+";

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

/** The dot jumps far, so that the eyes' signal stands out from the EEG. */
export function followTheDot(player) {
  const dot = html("div", { class: "eye-dot" });
  player.element.append(html("div", { class: "eye-field", "aria-hidden": "true" }, dot));
  return async ({ stimulus }, _, onset, end) => {
    dot.dataset.cue = stimulus;
    player.show(stimulus === "blink" ? "Blink" : "", "number");
    await player.frameAt((onset + end) / 2);
    if (stimulus === "blink") player.show(CROSS);
  };
}

async function play(player, view, task, words) {
  const { trials, lead_in: leadIn, seconds } = view.attempt;
  const playTrial = trials.length > 0 && task(player, view);
  const start = await player.frameAt(performance.now() + player.ms(leadIn));
  const startOf = (number) => start + player.ms(seconds * number) / trials.length;
  player.report("began", start);
  if (words) player.show(words, "number");
  for (const [number, trial] of trials.entries()) {
    const onset = performance.now() < startOf(number) ? await player.frameAt(startOf(number)) : performance.now();
    player.report("stimulus", onset, { trial: number });
    await playTrial(trial, number, onset, startOf(number + 1));
  }
  player.report("ended", await player.frameAt(start + player.ms(seconds)));
  player.stopped = true;
  player.show(CROSS);
}

/** `task(player, view)` prepares the screen, and gives the function that plays one trial. `words` replace the cross. */
export function cuedScreen(view, send, task, words) {
  const player = new Player(view.attempt, send);
  const abort = (reason) => player.stopped || send({ type: reason, attempt: view.attempt.id });
  play(player, view, task, words).catch((error) => {
    if (!(error instanceof Stopped)) throw error;
  });
  return {
    element: player.element,
    key(event) {
      if (event.key === "Escape") abort("stopped");
      else if (!player.stopped) player.onKey(event);
    },
    hidden: () => abort("hidden"),
    stop() {
      player.stopped = true;
    },
  };
}
