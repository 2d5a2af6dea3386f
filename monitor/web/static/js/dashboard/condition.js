// The one place that decides whether a level may be shown as current.
import { toneOf } from "../ui/levels.js";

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
  __proto__: null,
  baseline: ["Baseline", "", false],
  poor_signal: ["Poor signal", "Check the electrodes.", true],
  no_signal: ["No signal", "The headset sends nothing.", true],
  no_model: ["Measuring", "There is no model, so there is no level.", false],
};

const WARNING_NAMES = {
  __proto__: null,
  muscle: "Muscle",
  unfamiliar: "Unfamiliar signal",
  poor_baseline: "Poor baseline",
  high_baseline: "Rest reads high",
  stale_baseline: "New baseline advised",
  unrecognised: "Head not yet recognised",
  not_eeg: "Not EEG",
};
const FAULT_NAMES = { __proto__: null, duplicate_operator: "Two monitors, one ID", markers: "No markers", recorder: "Not recording" };

export const faultName = (part) => FAULT_NAMES[part] ?? `Fault: ${part}`;
export const REST_INSTRUCTION = "Sit still and relax, with your eyes open.";
export const warningName = (warning) => WARNING_NAMES[warning] ?? warning.replaceAll("_", " ");

const NOTHING_CURRENT = { status: null, level: null, index: null, quality: null, countdown: null, warnings: [], tone: "", fresh: false };
const blank = (word, reason, trouble) => ({ ...NOTHING_CURRENT, word, reason, trouble });

/** What to show for an operator. `outage` says why nothing can be current, if that is so. */
export function conditionOf(operator, outage) {
  if (outage) return blank("No connection", "The level is unknown until the connection is back.", true);
  if (operator?.offline) return blank("Offline", "This operator’s monitor has stopped.", true);
  if (operator?.age == null) return blank("Waiting", "No reading has come yet.", false);
  const age = ageOf(operator);
  if (age > operator.stale_after) return blank("No data", `The last reading is ${span(age)} old.`, true);
  const { status, level, index, levels, quality, warnings, baseline_remaining: remaining } = operator;
  const current = { ...NOTHING_CURRENT, status, fresh: true, ...(status !== "no_signal" && { quality, warnings }) };
  if (status === "ok" && level != null) {
    return { ...current, word: level, reason: "", trouble: false, level, index, tone: toneOf(level, levels) };
  }
  const [word, reason, trouble] = WITHOUT_LEVEL[status] ?? ["No level", "", true];
  const countdown = status === "baseline" && remaining != null ? Math.ceil(remaining) : null;
  return { ...current, word, reason: operator.reason || reason, trouble, countdown };
}
