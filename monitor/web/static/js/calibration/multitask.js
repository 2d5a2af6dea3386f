// Plays a step of the multitask. Each gauge's fault is a trial, and the person always steers.
import { MultitaskPlayer } from "../multitask/player.js";
import { Tracking } from "../multitask/tracking.js";
import { eegTime } from "../ui/clock.js";

const IDLE_STEP_SECONDS = 0.1;

/** The share of the time that the ring would be in the circle if nobody steered. */
function idleOnTarget({ waves, seconds }) {
  const tracking = new Tracking(waves);
  for (let at = IDLE_STEP_SECONDS; at <= seconds; at += IDLE_STEP_SECONDS) tracking.advance(at, [0, 0]);
  return tracking.sums.on_target / tracking.sums.seconds;
}

export function multitaskScreen({ attempt, step }, send) {
  let [tracked, onTarget] = [0, 0];
  const report = (type, { fault: trial, reaction, tracking }, pageTime) => {
    const say = (told, more) => send({ type: told, attempt: attempt.id, time: eegTime(pageTime), ...more });
    if (type === "began" || type === "false_alarm") say(type);
    if (type === "fault") say("stimulus", { trial });
    if (type === "hit") say("response", { trial, answer: attempt.trials[trial].stimulus, reaction });
    if (type === "tracking") [tracked, onTarget] = [tracked + tracking.seconds, onTarget + tracking.on_target];
    if (type === "ended") say("ended", { on_target: Math.min(1, onTarget / tracked), on_target_idle: idleOnTarget(attempt.script) });
  };
  const player = new MultitaskPlayer(attempt, { report, feedback: step.kind === "practice" });
  const abort = (type) => player.stopped || send({ type, attempt: attempt.id });
  return {
    element: player.element,
    key: (event) => (event.key === "Escape" ? abort("stopped") : player.key(event)),
    hidden: () => abort("hidden"),
    stop: () => player.stop(),
  };
}
