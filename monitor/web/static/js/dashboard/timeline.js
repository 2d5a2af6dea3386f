// The index over time, with its thresholds, the markers, and a lane each for the level and the automation.
import { svg } from "../ui/dom.js";
import { toneOf } from "../ui/levels.js";
import { frameOf, gridLine, timeTicks, trace } from "./axis.js";

export const GAP_NAMES = { __proto__: null, baseline: "baseline", poor_signal: "poor signal", no_signal: "no signal", silence: "no data" };
const LANE_REM = 1.2;
const LANE_GAP_REM = 0.2;
const MARKERS_APART_PIXELS = 4;

/** Stretches over which `keyOf(reading)` stays the same. A silence counts as a reading of that status. */
function stretches(readings, view, keyOf) {
  const found = [];
  readings.forEach((given, row) => {
    const [from, to] = [given.time, readings[row + 1]?.time ?? view.end];
    if (to <= from) return;
    const reading = to - from > view.longestStep ? { status: "silence" } : given;
    const last = found.at(-1);
    if (last?.to === from && keyOf(last.reading) === keyOf(reading)) last.to = to;
    else found.push({ reading, from, to });
  });
  return found;
}

/** A named box over a stretch. The name shows only if all of it fits. */
function box(kind, name, { from, to }, frame, top, height) {
  const x = frame.x(from);
  const width = frame.x(to) - x;
  const centre = { x: x + width / 2, y: top + height / 2, "text-anchor": "middle", "dominant-baseline": "central" };
  return [
    svg("rect", { class: kind, x, width, y: top, height }),
    name && frame.textWidth(name) + 0.4 * frame.rem < width && svg("text", { class: `${kind}-label`, ...centre }, name),
  ];
}

function drawLevels(readings, view, frame, { top, bottom, lanes }) {
  return stretches(readings, view, ({ status, level }) => `${status} ${level}`).flatMap((stretch) => {
    const { level, status } = stretch.reading;
    if (status === "no_model") return [];
    if (level == null) {
      const name = GAP_NAMES[status] ?? "";
      const depth = lanes.length ? lanes.at(-1) + LANE_REM * frame.rem : bottom;
      return svg("g", { "aria-label": name }, box("gap", name, stretch, frame, top, depth - top));
    }
    return svg("g", { "data-tone": toneOf(level, view.levels), "aria-label": level },
      box("wash", "", stretch, frame, top, bottom - top),
      lanes.length > 0 && box("band", level, stretch, frame, lanes[0], LANE_REM * frame.rem));
  });
}

function drawAutomation(readings, view, frame, top) {
  return stretches(readings, view, ({ automation }) => automation)
    .filter(({ reading }) => reading.automation && reading.automation !== "unknown")
    .map((stretch) => svg("g", { "data-automation": stretch.reading.automation },
      box("decision", stretch.reading.automation, stretch, frame, top, LANE_REM * frame.rem)));
}

function drawThresholds({ assist_above: above, engage_below: below }, frame, y) {
  const line = (index, words, shift) => svg("g", { class: "threshold" },
    svg("line", { x1: frame.left, x2: frame.width, y1: y(index), y2: y(index) }),
    svg("text", { x: frame.left + 0.4 * frame.rem, y: y(index) + shift * frame.rem }, `${words} ${index.toFixed(2)}`));
  // At the scale's ends, a threshold can never be passed.
  return [above < 1 && line(above, "assist above", -0.3), below > 0 && line(below, "engage below", 0.85)].filter(Boolean);
}

function shortened(text, room, frame) {
  if (frame.textWidth(text) <= room) return text;
  const letters = [...text].slice(0, Math.floor((room / frame.textWidth(text)) * text.length) - 2);
  return letters.length > 5 ? `${letters.join("")}…` : "";
}

/** A task may send several markers a second, so those that would overlap are left to the readout. */
function drawMarkers(markers, frame, { top, bottom }) {
  const apart = [];
  for (const { time, value } of markers.sort((one, other) => one.time - other.time)) {
    const x = frame.x(time);
    if (!(x - apart.at(-1)?.x < MARKERS_APART_PIXELS)) apart.push({ x, text: value ?? "" });
  }
  const size = 0.3 * frame.rem;
  const crowded = apart.length > frame.width / (2 * frame.rem);
  return apart.map(({ x, text }, row) => {
    const label = shortened(text, (apart[row + 1]?.x ?? frame.width) - x - frame.rem, frame);
    return svg("g", { "aria-label": text },
      !crowded && svg("line", { class: "marker", x1: x, x2: x, y1: top, y2: bottom }),
      svg("path", { class: "flag", d: `M${x} ${top - size}l${size} ${-1.8 * size}h${-2 * size}z` }),
      label && svg("text", { class: "marker-label", x: x + 2 * size, y: top - size }, label));
  });
}

/**
 * `view` holds the axis's `end` and `seconds`, the `levels`, the `policy` and the `longestStep`
 * that is no gap. If it is `modelless`, the signal's quality is drawn in place of the index.
 */
export function drawTimeline(element, history, view) {
  const frame = frameOf(element, view);
  const laneCount = view.modelless ? 0 : 2;
  const bottom = frame.height - (1.5 + laneCount * (LANE_REM + LANE_GAP_REM)) * frame.rem;
  const lanes = Array.from({ length: laneCount }, (_, lane) => bottom + (LANE_GAP_REM + lane * (LANE_REM + LANE_GAP_REM)) * frame.rem);
  const area = { top: 1.3 * frame.rem, bottom, lanes };
  if (bottom <= area.top || frame.width <= frame.left) return;
  const y = (share) => (share == null ? null : bottom - share * (bottom - area.top));
  const readings = history.readings.filter(frame.holds);
  const plotted = ({ status, quality, index }) => (view.modelless && status !== "no_signal" ? quality : index);
  element.replaceChildren(
    svg("pattern", { id: "hatch", width: 9, height: 9, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      svg("line", { class: "hatch", y2: 9 })),
    ...[0, 0.5, 1].flatMap((share) => gridLine(frame, y(share), String(share))),
    ...drawLevels(readings, view, frame, area),
    ...(view.modelless ? [] : drawAutomation(readings, view, frame, lanes[1])),
    trace(readings.map((reading) => [reading.time, y(plotted(reading))]), frame, view.longestStep),
    ...drawMarkers(history.events.filter((event) => ["marker", "note"].includes(event.type) && event.kind !== "trial" && frame.holds(event)), frame, area),
    ...(view.modelless || !view.policy ? [] : drawThresholds(view.policy, frame, y)),
    ...timeTicks(frame),
  );
}
