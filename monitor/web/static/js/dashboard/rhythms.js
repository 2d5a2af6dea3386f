// Theta and alpha power, under the timeline.
import { frameOf, gridLine, trace } from "./axis.js";

const SMOOTHING_SECONDS = 4;

/** One window's power is jumpy, so the trend is a running mean of its logarithm. */
function trend(rows, band, seconds) {
  let mean = null;
  let before = -Infinity;
  let count = 0;
  return rows.map((row) => {
    const step = Math.abs(row.time - before);
    count = mean == null || step >= seconds ? 1 : count + 1;
    const weight = Math.min(1, Math.max(1 / count, step / seconds)); // at first a plain mean, or one value would set it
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
