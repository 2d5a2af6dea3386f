// The fit check, and each step's instructions and cues.
import { cuedScreen, followTheDot } from "../ui/cues.js";
import { html } from "../ui/dom.js";
import { fitScreen, readyScreen, restInstructions } from "../ui/step-screens.js";
import { button } from "../ui/widgets.js";
import { spectrumPanel } from "./spectrum.js";

const TONE = { hz: 660, seconds: 0.6, volume: 0.25 };

const told = (first, second) => [html("p", { class: "lead" }, first), html("p", { class: "muted" }, second)];

/** Each step's name, its instructions, and the words that stand on the screen while it lasts. */
export const STEPS = {
  "eyes-open": { name: "Eyes open", instructions: (seconds) => restInstructions(`${seconds} seconds`) },
  "eyes-closed": {
    name: "Eyes closed",
    instructions: (seconds) => told("Press Start, and close your eyes at once. Open them at the tone.",
      `Turn the sound on. The tone comes after about ${seconds} seconds. Sit still, and loosen your jaw.`),
    words: "Eyes closed",
  },
  blinking: { name: "Blink", instructions: () => told("Blink once, firmly, each time you read “Blink”.", "Keep your head still.") },
  looking: {
    name: "Left and right",
    instructions: () => told("A dot jumps from side to side. Follow it with your eyes.", "Keep your head still. A wide window works best."),
  },
  jaw: {
    name: "Jaw",
    instructions: (seconds) => told("Clench your teeth for as long as you read “Clench”.", `That is ${seconds} seconds.`),
    words: "Clench",
  },
};

let audio = null;

function playTone() {
  if (!audio) return;
  const [wave, gain] = [new OscillatorNode(audio, { frequency: TONE.hz }), new GainNode(audio, { gain: TONE.volume })];
  gain.gain.setTargetAtTime(0, audio.currentTime + TONE.seconds / 2, TONE.seconds / 8);
  wave.connect(gain).connect(audio.destination);
  wave.start();
  wave.stop(audio.currentTime + TONE.seconds);
}

const skip = (send) => button("Skip to the findings", () => send({ type: "examine" }), "quiet");

export function checkupFitScreen(view, send) {
  const plan = view.steps_done ? "The steps that you have done are kept."
    : "Then you rest with open and with closed eyes, blink, look left and right, and clench your jaw: about a minute in all.";
  const spectrum = spectrumPanel();
  const screen = fitScreen(view, send, plan, skip(send));
  screen.element.querySelector(".traces-panel").append(spectrum.element);
  return {
    element: screen.element,
    update(now) {
      screen.update(now);
      spectrum.update({ Now: now.problem ? null : now.spectrum });
    },
  };
}

export function checkupReadyScreen({ step }, send) {
  const { name, instructions } = STEPS[step.kind];
  // Browsers let a page make sound only after a click or a key.
  const start = (message) => {
    if (step.kind === "eyes-closed") (audio ??= new AudioContext()).resume();
    send(message);
  };
  return readyScreen(start, {
    content: [html("p", { class: "eyebrow" }, `Step ${step.number} of ${step.count}`), html("h2", {}, name), ...instructions(step.seconds)],
    before: button("Check the fit", () => send({ type: "fit" }), "quiet"),
    after: skip(send),
  });
}

export function stepScreen(view, send) {
  const { kind } = view.step;
  const screen = cuedScreen(view, send, followTheDot, STEPS[kind].words);
  return {
    ...screen,
    // However the step ends, the person must hear that it has.
    stop() {
      screen.stop();
      if (kind === "eyes-closed") playTone();
    },
  };
}
