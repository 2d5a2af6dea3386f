// The time axis that the timeline, the rhythms and the readout share.
import { svg } from "../ui/dom.js";

const TICK_SECONDS = [1, 2, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200];
const DAY_SECONDS = 86400;
const LABEL_REM = 0.8;
const ruler = document.createElement("canvas").getContext("2d");

export const clockTime = (time, withSeconds = true) =>
  new Date(time * 1000).toTimeString().slice(0, withSeconds ? 8 : 5);

export const dayOf = (time) =>
  new Date(time * 1000).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric" });

/** The element's size, and the way from times to pixels and back. */
export function frameOf(element, { end, seconds }, leftRem = 2.4) {
  const { width, height } = element.getBoundingClientRect();
  const { fontSize, fontFamily } = getComputedStyle(document.documentElement);
  const rem = parseFloat(fontSize);
  const left = leftRem * rem;
  const start = end - seconds;
  ruler.font = `650 ${LABEL_REM * rem}px ${fontFamily}`;
  return {
    width, height, rem, left, start, end, seconds,
    x: (time) => left + ((width - left) * (Math.max(start, Math.min(end, time)) - start)) / seconds,
    timeAt: (x) => start + (seconds * (x - left)) / (width - left),
    holds: ({ time }) => time >= start && time <= end,
    textWidth: (text) => ruler.measureText(text).width,
  };
}

/** A path through [time, y] points, broken at nulls and at silences. Those within a pixel are averaged. */
export function trace(points, frame, longestStep, name = "") {
  const pixels = [];
  let before = null;
  for (const [time, y] of points) {
    const joined = before != null && time >= before && time - before <= longestStep;
    before = y == null ? null : time;
    if (y == null) continue;
    const x = frame.x(time);
    const last = pixels.at(-1);
    if (last && Math.abs(x - last.x) < 1) {
      last.sum += y;
      last.count++;
    } else pixels.push({ x, sum: y, count: 1, joined });
  }
  const path = pixels.map(({ x, sum, count, joined }) => `${joined ? "L" : "M"}${x.toFixed(1)} ${(sum / count).toFixed(1)}${joined ? "" : "h0"}`);
  return svg("path", { class: `trace ${name}`, d: path.join("") || null });
}

export function gridLine(frame, y, label) {
  return [
    svg("line", { class: "grid", x1: frame.left, x2: frame.width, y1: y, y2: y }),
    svg("text", { x: frame.left - 0.45 * frame.rem, y, "text-anchor": "end", "dominant-baseline": "central" }, label),
  ];
}

export function timeTicks(frame) {
  const fits = (step) => ((frame.width - frame.left) * step) / frame.seconds > (step < 60 ? 6 : 4.5) * frame.rem;
  const step = TICK_SECONDS.find(fits) ?? DAY_SECONDS * Math.ceil((8 * frame.rem * frame.seconds) / (frame.width - frame.left) / DAY_SECONDS);
  const ticks = [];
  const zone = 60 * new Date(frame.start * 1000).getTimezoneOffset();
  const first = Math.ceil((frame.start - zone) / step) * step + zone;
  for (let count = 0; count * step <= frame.seconds; count++) {
    const time = first + count * step;
    const x = frame.x(time);
    if (x > frame.width - 2 * frame.rem) break;
    ticks.push(svg("text", { x, y: frame.height - 0.3 * frame.rem, "text-anchor": "middle" }, step < DAY_SECONDS ? clockTime(time, step < 60) : dayOf(time)));
  }
  return ticks;
}
