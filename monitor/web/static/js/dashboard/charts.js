// The timeline and the rhythms, drawn on one time axis.
import { svg } from "../dom.js";
import { toneOf } from "../levels.js";

const GAP_NAMES = { baseline: "baseline", poor_signal: "poor signal", no_signal: "no signal", silence: "no data" };
const TICK_SECONDS = [15, 30, 60, 120, 300, 600, 900, 1800];
const SMOOTHING_SECONDS = 4;

export const clockTime = (time, withSeconds = true) =>
  new Date(time * 1000).toTimeString().slice(0, withSeconds ? 8 : 5);

function frameOf(element, { end, seconds }) {
  const { width, height } = element.getBoundingClientRect();
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const left = 2.2 * rem;
  const start = end - seconds;
  const x = (time) => left + ((width - left) * (Math.max(start, Math.min(end, time)) - start)) / seconds;
  return { width, height, rem, left, start, end, seconds, x, textWidth: (text) => text.length * 0.5 * rem };
}

/** A path through [time, y] points, at most one a pixel, broken at nulls and at silences. */
function trace(points, frame, longestStep, name = "") {
  let path = "";
  let before = null;
  let drawnX = 0;
  for (const [time, y] of points) {
    const joined = before != null && time >= before && time - before <= longestStep;
    before = y == null ? null : time;
    const x = frame.x(time);
    if (y == null || (joined && x - drawnX < 1)) continue;
    path += `${joined ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}${joined ? "" : "h0"}`;
    drawnX = x;
  }
  return svg("path", { class: `trace ${name}`, d: path || null });
}

function gridLine(frame, y, label) {
  return [
    svg("line", { class: "grid", x1: frame.left, x2: frame.width, y1: y, y2: y }),
    svg("text", { x: frame.left - 0.45 * frame.rem, y, "text-anchor": "end", "dominant-baseline": "central" }, label),
  ];
}

/** Stretches of one level, or of one reason for having none. */
function stretches(readings, end, longestStep) {
  const found = [];
  const extend = (level, status, from, to) => {
    const last = found.at(-1);
    if (last?.level === level && last.status === status && last.to === from) last.to = to;
    else found.push({ level, status, from, to });
  };
  readings.forEach(({ time, level = null, status }, row) => {
    const next = readings[row + 1]?.time ?? end;
    if (next - time > longestStep) extend(null, "silence", time, next);
    else if (next > time) extend(level, status, time, next);
  });
  return found;
}

function drawStretch({ level, status, from, to }, frame, levels, { top, bottom }) {
  const x = frame.x(from);
  const width = frame.x(to) - x;
  const name = level ?? GAP_NAMES[status] ?? "";
  const label = (kind, y) => frame.textWidth(name) + 0.4 * frame.rem < width &&
    svg("text", { class: kind, x: x + width / 2, y, "text-anchor": "middle", "dominant-baseline": "central" }, name);
  const bandTop = bottom + 0.25 * frame.rem;
  const bandHeight = 1.2 * frame.rem;
  if (level == null) {
    return svg("g", {}, svg("title", {}, name),
      svg("rect", { class: "gap", x, width, y: top, height: bandTop + bandHeight - top }),
      label("gap-label", (top + bottom) / 2));
  }
  return svg("g", { "data-tone": toneOf(level, levels) }, svg("title", {}, name),
    svg("rect", { class: "wash", x, width, y: top, height: bottom - top }),
    svg("rect", { class: "band", x, width, y: bandTop, height: bandHeight }),
    label("band-label", bandTop + bandHeight / 2));
}

function drawMarkers(markers, frame, { top, bottom }) {
  return markers.map(({ time, value }, row) => {
    const x = frame.x(time);
    const text = String(value ?? "");
    const room = (markers[row + 1] ? frame.x(markers[row + 1].time) : frame.width) - x - frame.rem;
    const letters = Math.floor(room / frame.textWidth("m"));
    const label = text.length > letters ? `${text.slice(0, Math.max(0, letters - 1))}…` : text;
    const size = 0.3 * frame.rem;
    return svg("g", {}, svg("title", {}, text),
      svg("line", { class: "marker", x1: x, x2: x, y1: top, y2: bottom }),
      svg("path", { class: "flag", d: `M${x} ${top - size}l${size} ${-1.8 * size}h${-2 * size}z` }),
      letters > 2 && svg("text", { class: "marker-label", x: x + 2 * size, y: top - size }, label));
  });
}

function timeTicks(frame) {
  const fits = (step) => ((frame.width - frame.left) * step) / frame.seconds > 6.5 * frame.rem;
  const step = TICK_SECONDS.find(fits) ?? TICK_SECONDS.at(-1);
  const ticks = [];
  const first = Math.ceil(frame.start / step) * step;
  for (let count = 0; count * step <= frame.seconds; count++) {
    const time = first + count * step;
    const x = frame.x(time);
    if (x > frame.width - 2 * frame.rem) break;
    ticks.push(svg("text", { x, y: frame.height - 0.3 * frame.rem, "text-anchor": "middle" }, clockTime(time, step < 60)));
  }
  return ticks;
}

/** `view` holds the axis's `end` and `seconds`, the `levels`, and the `longestStep` that is no gap. */
export function drawTimeline(element, history, view) {
  const frame = frameOf(element, view);
  const area = { top: 1.3 * frame.rem, bottom: frame.height - 2.9 * frame.rem };
  if (area.bottom <= area.top || frame.width <= frame.left) return;
  const y = (index) => area.bottom - index * (area.bottom - area.top);
  const inView = ({ time }) => time >= frame.start && time <= frame.end;
  const readings = history.readings.filter(inView);
  element.replaceChildren(
    svg("pattern", { id: "hatch", width: 9, height: 9, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      svg("line", { class: "hatch", y2: 9 })),
    ...[0, 0.5, 1].flatMap((index) => gridLine(frame, y(index), String(index))),
    ...stretches(readings, frame.end, view.longestStep).map((stretch) => drawStretch(stretch, frame, view.levels, area)),
    trace(readings.map(({ time, index }) => [time, index == null ? null : y(index)]), frame, view.longestStep),
    ...drawMarkers(history.events.filter((event) => event.type === "marker" && inView(event)), frame, area),
    ...timeTicks(frame),
  );
}

/** One window's power is jumpy, so the trend is a running mean of its logarithm. */
function trend(rows, band, seconds) {
  let mean = null;
  let before = -Infinity;
  return rows.map((row) => {
    const weight = Math.min(1, Math.abs(row.time - before) / seconds);
    before = row.time;
    const value = row[band] > 0 ? Math.log10(row[band]) : null;
    mean = value == null || mean == null ? value : mean + weight * (value - mean);
    return [row.time, mean];
  });
}

/** Returns the latest value of each trend, in µV². */
export function drawRhythms(element, history, view) {
  const frame = frameOf(element, view);
  const seconds = Math.max(SMOOTHING_SECONDS, view.seconds / 100);
  const [theta, alpha] = ["theta", "alpha"].map((band) =>
    trend(history.rhythms, band, seconds).filter(([time]) => time >= frame.start && time <= frame.end));
  const values = [...theta, ...alpha].map(([, value]) => value).filter((value) => value != null);
  // The axis ends on 1, 3, 10, 30..., so that it rarely moves.
  const low = Math.floor(2 * values.reduce((a, b) => Math.min(a, b), values[0] ?? 0)) / 2;
  const high = Math.max(low + 0.5, Math.ceil(2 * values.reduce((a, b) => Math.max(a, b), low)) / 2);
  const margin = 0.5 * frame.rem;
  const y = (value) => margin + ((high - value) / (high - low)) * (frame.height - 2 * margin);
  const line = (points, name) =>
    trace(points.map(([time, value]) => [time, value == null ? null : y(value)]), frame, view.longestStep, name);
  element.replaceChildren(
    ...[low, high].flatMap((value) => gridLine(frame, y(value), String(Number((10 ** value).toPrecision(1))))),
    line(theta, "theta"),
    line(alpha, "alpha"),
  );
  const latest = (points) => (points.at(-1)?.[1] == null ? null : 10 ** points.at(-1)[1]);
  return { theta: latest(theta), alpha: latest(alpha) };
}
