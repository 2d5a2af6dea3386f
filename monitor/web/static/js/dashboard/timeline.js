// The index over time, with its thresholds, warnings and markers, and a lane each for the level, the
// automation and the conditions. The dashboard and the review both draw it.
import { svg } from "../ui/dom.js";
import { toneOf } from "../ui/levels.js";
import { frameOf, gridLine, timeTicks, trace } from "./axis.js";
import { warningName } from "./condition.js";
import { handoverWords, isFrequent, isMarker } from "./events.js";

export const GAP_NAMES = { __proto__: null, baseline: "baseline", poor_signal: "poor signal", no_signal: "no signal", silence: "no data" };
const LANE_REM = 1.2;
const LANE_GAP_REM = 0.2;
const MARKERS_APART_PIXELS = 4;
const FEWEST_LETTERS = 6;

export const stateName = ({ state, override }) => (override ? `${state} (override)` : state);
export const blockName = ({ name, remark }) => (remark ? `${name} (${remark})` : name);

/** Stretches over which `keyOf(reading)` stays the same. A silence counts as a reading of that status. */
export function stretches(readings, view, keyOf) {
  const found = [];
  readings.forEach((given, row) => {
    const [start, end] = [given.time, readings[row + 1]?.time ?? Math.max(view.end, given.time + 0.01)];
    if (end <= start) return;
    const reading = end - start > view.longestStep ? { status: "silence" } : given;
    const [last, key] = [found.at(-1), keyOf(reading)];
    if (last?.end === start && last.key === key) last.end = end;
    else found.push({ reading, key, start, end });
  });
  return found;
}

/** Those in the frame. Hours hold thousands, so of those with one key in one pixel only the first stays. */
function visible(all, frame, keyOf = ({ key }) => key) {
  const drawnTo = new Map();
  return all.filter((stretch) => {
    const [key, right] = [keyOf(stretch), frame.x(stretch.end)];
    if (stretch.end <= frame.start || stretch.start >= frame.end || right - drawnTo.get(key) < 1) return false;
    drawnTo.set(key, right);
    return true;
  });
}

export function shortened(text, room, frame, fewest = FEWEST_LETTERS) {
  if (frame.textWidth(text) <= room) return text;
  const letters = [...text];
  let count = Math.floor((room / frame.textWidth(text)) * letters.length);
  const cut = () => `${letters.slice(0, count).join("")}…`;
  while (count >= fewest && frame.textWidth(cut()) > room) count--;
  return count >= fewest ? cut() : "";
}

/** A box over a stretch, never too thin to see. It bears the first of `names` that fits, or the start of the last. */
function box(kind, names, { start, end }, frame, top, height = LANE_REM * frame.rem) {
  const x = frame.x(start);
  const width = Math.max(1, frame.x(end) - x);
  const room = width - 0.4 * frame.rem;
  const name = room > frame.rem && names.length > 0 && (names.find((text) => frame.textWidth(text) < room) ?? shortened(names.at(-1), room, frame));
  const centre = { x: x + width / 2, y: top + height / 2, "text-anchor": "middle", "dominant-baseline": "central" };
  return [svg("rect", { class: kind, x, width, y: top, height }), name ? svg("text", { class: `${kind}-label`, ...centre }, name) : null];
}

function drawLevels(readings, view, frame, { top, bottom, lanes }) {
  return visible(stretches(readings, view, ({ status, level }) => `${status} ${level}`), frame).flatMap((stretch) => {
    const { level, status } = stretch.reading;
    if (status === "no_model") return [];
    const name = level ?? GAP_NAMES[status] ?? "";
    const [behind, named] = level == null ? ["gap", "gap"] : ["wash", "band"];
    return svg("g", { "data-tone": level != null && toneOf(level, view.levels), "aria-label": name },
      box(behind, lanes.level ? [] : [name], stretch, frame, top, bottom - top),
      lanes.level != null && box(named, [name], stretch, frame, lanes.level));
  });
}

function drawWarnings(readings, view, frame, top) {
  const warned = stretches(readings, view, ({ warnings }) => warnings?.join() ?? "").filter(({ key }) => key);
  return visible(warned, frame).map((stretch) =>
    svg("g", { "aria-label": `Warning: ${stretch.reading.warnings.map(warningName).join(", ")}` },
      box("warned", [], stretch, frame, top, 0.35 * frame.rem)));
}

/** `assist` comes last, so that nothing covers a short episode. */
function drawStates(states, frame, top) {
  const isAssist = ({ state }) => Number(state === "assist");
  return visible(states, frame, stateName).sort((one, other) => isAssist(one) - isAssist(other)).map((given) => {
    const why = given.state === "unknown" && given.reason && `unknown: ${given.reason}`;
    return svg("g", { "data-automation": given.state, class: given.override ? "held" : null },
      box("decision", [why || stateName(given), given.state], given, frame, top));
  });
}

function drawBlocks(blocks, frame, top) {
  return visible(blocks, frame, () => "").map((block) =>
    svg("g", { "data-condition": block.name, class: block.remark ? "broken" : null },
      box("block", [blockName(block), block.name], block, frame, top)));
}

function drawThresholds({ assist_above: above, engage_below: below }, frame, y, { top, bottom }) {
  const line = (index, words, isOver) => {
    const [over, under] = [y(index) - 0.3 * frame.rem, y(index) + 0.9 * frame.rem];
    const baseline = (isOver ? over - 0.8 * frame.rem > top : under + 0.2 * frame.rem > bottom) ? over : under;
    return svg("g", { class: "threshold" },
      svg("line", { x1: frame.left, x2: frame.width, y1: y(index), y2: y(index) }),
      svg("text", { x: frame.left + 0.4 * frame.rem, y: baseline }, `${words} ${index.toFixed(2)}`));
  };
  // At the scale's ends, a threshold can never be passed.
  return [above < 1 && line(above, "assist above", true), below > 0 && line(below, "engage below", false)].filter(Boolean);
}

function drawMarkers({ events, blocks }, frame, area) {
  const named = new Set(blocks.flatMap(({ name }) => [name, "end"])); // the lane of the conditions shows these
  const flags = events.filter((event) => isMarker(event) && !isFrequent(event) && frame.holds(event)).map(({ time, type, value }) =>
    ({ time, text: type === "person" ? handoverWords(value) : value ?? "", isNamed: type === "marker" && named.has(value) }));
  return drawFlags(flags, frame, area);
}

/** A task may send several markers a second, so those that would overlap are left to the readout. */
export function drawFlags(flags, frame, { top, bottom }) {
  const apart = [];
  for (const flag of flags.sort((one, other) => one.time - other.time)) {
    const marker = { ...flag, x: frame.x(flag.time) };
    if (!(marker.x - apart.at(-1)?.x < MARKERS_APART_PIXELS)) apart.push(marker);
    else if (apart.at(-1).isNamed) apart[apart.length - 1] = marker;
  }
  const size = 0.3 * frame.rem;
  const crowded = apart.length > frame.width / (2 * frame.rem);
  return apart.map(({ x, text, isNamed }, row) => {
    const label = isNamed ? "" : shortened(text, (apart[row + 1]?.x ?? frame.width) - x - frame.rem, frame);
    return svg("g", { "aria-label": text },
      !crowded && svg("line", { class: "marker", x1: x, x2: x, y1: top, y2: bottom }),
      svg("path", { class: "flag", d: `M${x} ${top - size}l${size} ${-1.8 * size}h${-2 * size}z` }),
      label ? svg("text", { class: "marker-label", x: x + 2 * size, y: top - size }, label) : null);
  });
}

/** Labels are placed apart by their estimated size. Where a font or a policy defeats that, the later one goes. */
function removeOverlaps(element) {
  const kept = [];
  const meet = (one, other) => one.x < other.x + other.width && other.x < one.x + one.width &&
    Math.abs(one.y + one.height / 2 - other.y - other.height / 2) < 0.4 * (one.height + other.height);
  for (const [text, bounds] of [...element.querySelectorAll("text")].map((text) => [text, text.getBBox()])) {
    if (kept.some((other) => meet(bounds, other))) text.remove();
    else kept.push(bounds);
  }
}

/** The readings in the frame, and the one on either side. */
function around(readings, frame) {
  const first = readings.findIndex(({ time }) => time >= frame.start);
  const last = readings.findLastIndex(({ time }) => time <= frame.end);
  return readings.slice(first < 0 ? -1 : Math.max(0, first - 1), last + 2);
}

/**
 * `history` holds `readings` and `events`, and `states` and `blocks`, each with a `start` and an `end`.
 * `view` holds the axis's `end` and `seconds`, the `levels`, the `policy` and the `longestStep`
 * that is no gap. If it is `modelless`, the signal's quality is drawn in place of the index.
 */
export function drawTimeline(element, history, view) {
  const frame = frameOf(element, view);
  // With no model, a control condition or an override can still give a state.
  const hasStates = !view.modelless || history.states.some(({ state }) => state !== "unknown");
  const laneNames = [!view.modelless && "level", hasStates && "state", history.blocks.length && "block"].filter(Boolean);
  const pitch = (LANE_REM + LANE_GAP_REM) * frame.rem;
  const bottom = frame.height - 1.5 * frame.rem - laneNames.length * pitch;
  const lanes = Object.fromEntries(laneNames.map((name, row) => [name, bottom + LANE_GAP_REM * frame.rem + row * pitch]));
  const area = { top: 1.3 * frame.rem, bottom, lanes };
  if (bottom <= area.top || frame.width <= frame.left) return;
  const y = (share) => (share == null ? null : bottom - share * (bottom - area.top));
  const readings = around(history.readings, frame);
  const plotted = ({ status, quality, index }) => (view.modelless && status !== "no_signal" ? quality : index);
  element.replaceChildren(
    svg("pattern", { id: "hatch", width: 9, height: 9, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      svg("line", { class: "hatch", y2: 9 })),
    ...[0, 0.5, 1].flatMap((share) => gridLine(frame, y(share), String(share))),
    svg("g", {}, drawLevels(readings, view, frame, area)),
    svg("g", {}, drawWarnings(readings, view, frame, area.top)),
    svg("g", {}, hasStates ? drawStates(history.states, frame, lanes.state) : []),
    svg("g", {}, drawBlocks(history.blocks, frame, lanes.block)),
    trace(readings.filter(frame.holds).map((reading) => [reading.time, y(plotted(reading))]), frame, view.longestStep),
    ...drawMarkers(history, frame, area),
    ...(view.modelless || !view.policy ? [] : drawThresholds(view.policy, frame, y, area)),
    ...timeTicks(frame),
  );
  removeOverlaps(element);
}
