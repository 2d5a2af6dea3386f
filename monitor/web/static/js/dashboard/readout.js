// What held at one moment of the timeline: the one under the pointer, or chosen with the arrow keys.
import { byId, html, percent, rebuild } from "../ui/dom.js";
import { clockTime, frameOf } from "./axis.js";
import { warningName } from "./condition.js";
import { figure } from "./measures.js";
import { isMarker } from "./events.js";
import { GAP_NAMES, blockName, stateName } from "./timeline.js";

const MARKER_REACH_PIXELS = 6;
const MOST_MARKERS = 4;
const KEY_STEPS = 120; // across the time shown
const STEPS_OF_KEY = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

let drawn = null;
let chosen = null; // the pointer holds an `x`, so time passes under it; the keys hold a `time`

function nearest(rows, time, reach) {
  const distance = (row) => Math.abs(row.time - time);
  return rows.reduce((best, row) => (distance(row) <= (best ? distance(best) : reach) ? row : best), null);
}

/** [name, words] for each thing that held at this time. Markers count within `markerReach` seconds. */
export function factsAt(history, view, time, markerReach) {
  const markers = history.events.filter((event) => isMarker(event) && Math.abs(event.time - time) <= markerReach);
  const reading = nearest(history.readings, time, view.longestStep / 2) ?? { status: "silence", time };
  const rhythms = nearest(history.rhythms, time, view.longestStep / 2);
  const measured = !["silence", "no_signal"].includes(reading.status);
  const lasting = (at) => ({ start, end }) => start <= at && at < end;
  // The live page knows the state at each reading, and the review at each moment.
  const state = history.states.find(lasting(view.isPast ? time : reading.time));
  const given = view.modelless && state?.state === "unknown" ? null : state;
  const block = history.blocks.findLast(lasting(time));
  return [
    ["Time", clockTime(view.isPast ? time : reading.time)],
    [view.modelless ? "Signal" : "Level", reading.level ?? GAP_NAMES[reading.status]],
    ["Index", reading.index?.toFixed(2)],
    ["Why", GAP_NAMES[reading.status] && !given?.reason?.includes(reading.reason) && reading.reason],
    ["Automation", given && stateName(given)],
    ["Because", given?.reason],
    ["Quality", measured && percent(reading.quality)],
    ["Warnings", reading.warnings?.map(warningName).join(", ")],
    ["Theta, alpha", measured && rhythms && `${figure(rhythms.theta)}, ${figure(rhythms.alpha)} µV²`],
    ["Condition", block && blockName(block)],
    ...markers.slice(0, MOST_MARKERS).map(({ type, value }) => [{ note: "Note", person: "Handover" }[type] ?? "Marker", value ?? "another person"]),
    ["Marker", markers.length > MOST_MARKERS && `and ${markers.length - MOST_MARKERS} more`],
  ].filter(([, value]) => value);
}

export const showFacts = (list, facts) =>
  rebuild(list, facts, () => facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));

/** The time that the readout is at, or null. */
export function readoutTime() {
  if (!(drawn && chosen)) return null;
  const frame = frameOf(byId("timeline"), drawn.view);
  return Math.max(frame.start, Math.min(frame.end, chosen.time ?? frame.timeAt(chosen.x)));
}

function show() {
  const [cursor, readout] = [byId("cursor"), byId("readout")];
  cursor.hidden = readout.hidden = !(drawn && chosen);
  if (readout.hidden) return;
  const frame = frameOf(byId("timeline"), drawn.view);
  const time = readoutTime();
  const reach = Math.max(frame.timeAt(frame.left + MARKER_REACH_PIXELS) - frame.start, frame.seconds / KEY_STEPS / 2);
  showFacts(readout, factsAt(drawn.history, drawn.view, time, reach));
  const x = frame.x(time);
  const beside = x > frame.width / 2 ? x - readout.offsetWidth - frame.rem : x + frame.rem;
  cursor.style.left = `${x}px`;
  readout.style.left = `${Math.max(0, Math.min(beside, frame.width - readout.offsetWidth))}px`;
}

function choose(moment) {
  chosen = moment;
  show();
}

function moveByKey(event) {
  if (event.key === "Escape" && chosen) {
    event.stopPropagation(); // or it would also leave for the overview
    choose(null);
  }
  const steps = STEPS_OF_KEY[event.key];
  if (!steps || !drawn || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const frame = frameOf(byId("timeline"), drawn.view);
  const readings = drawn.history.readings.filter(frame.holds);
  const [first, last] = [readings[0]?.time ?? frame.start, readings.at(-1)?.time ?? frame.end];
  const time = (chosen?.time == null ? last : readoutTime()) + (steps * frame.seconds) / KEY_STEPS;
  choose({ time: Math.max(first, Math.min(last, time)) });
}

/** Call it whenever the timeline is drawn, with the same arguments. */
export function showReadout(history, view) {
  drawn = { history, view };
  show();
}

export function wireReadout() {
  const charts = byId("charts");
  for (const name of ["pointermove", "pointerdown"]) {
    charts.addEventListener(name, (event) => choose({ x: event.clientX - charts.getBoundingClientRect().left }));
  }
  // A finger leaves as it lifts, which is before it can read.
  charts.addEventListener("pointerleave", (event) => event.pointerType === "touch" || choose(null));
  charts.addEventListener("focus", () => chosen || choose({ time: drawn?.view.moment ?? drawn?.history.readings.at(-1)?.time ?? Infinity }));
  charts.addEventListener("blur", () => choose(null));
  charts.addEventListener("keydown", moveByKey);
}
