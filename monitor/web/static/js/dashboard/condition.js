// The one place that decides whether a level may be shown as current.
import { toneOf } from "../levels.js";

/** A moment on two clocks: the steady one stops while a laptop sleeps, the other can be set back. */
export const moment = () => ({ steady: performance.now(), wall: Date.now() });

export const secondsSince = (then) =>
  Math.max(performance.now() - then.steady, Date.now() - then.wall) / 1000;

/** Counted from when the page asked, so a reply that was held up on its way counts as old. */
export const ageOf = (operator) =>
  operator.age == null ? Infinity : operator.age + secondsSince(operator.asked);

function span(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

const WITHOUT_LEVEL = {
  baseline: ["Baseline", "Sit still and relax, with your eyes open.", false],
  poor_signal: ["Poor signal", "Check the electrodes.", true],
  no_signal: ["No signal", "The headset sends nothing.", true],
};

const blank = (word, reason, trouble) => ({ word, reason, trouble, level: null, index: null, tone: "", fresh: false });

/** What to show for an operator. `outage` says why nothing can be current, if that is so. */
export function conditionOf(operator, outage) {
  if (outage) return blank("No connection", "The level is unknown until the connection is back.", true);
  if (operator?.offline) return blank("Offline", "This operator’s monitor has stopped.", true);
  if (operator?.age == null) return blank("Waiting", "No reading has come yet.", false);
  const age = ageOf(operator);
  if (age > operator.stale_after) return blank("No data", `The last reading is ${span(age)} old.`, true);
  const { status, level, index, levels } = operator;
  if (status === "ok" && level != null) {
    return { word: level, reason: "", trouble: false, level, index, tone: toneOf(level, levels), fresh: true };
  }
  const [word, reason, trouble] = WITHOUT_LEVEL[status] ?? ["No level", "", true];
  return { ...blank(word, operator.reason || reason, trouble), fresh: true };
}
