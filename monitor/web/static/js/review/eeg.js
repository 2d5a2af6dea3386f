// Each channel's EEG around the chosen moment, all on one scale.
import { frameOf, timeTicks } from "../dashboard/axis.js";
import { drawFlags, shortened } from "../dashboard/timeline.js";
import { byId, setAttribute, svg } from "../ui/dom.js";

const ROW_REM = 1.1;
const MARGINS_REM = 3.6;
const ROWS_OF_SWING = 3; // a loose electrode would otherwise cover all the others

let shown = null;
let microvolts = 150;

/** A lost sample is null, and breaks the line. */
function pathOf(values, { start, end }, frame, y) {
  return values.map((value, sample) => {
    if (value == null) return "";
    const x = frame.x(start + ((end - start) * sample) / values.length);
    return `${values[sample - 1] == null ? "M" : "L"}${x.toFixed(1)} ${y(value).toFixed(1)}`;
  }).join("");
}

function draw() {
  const element = byId("eeg");
  for (const button of byId("gains").children) setAttribute(button, "aria-pressed", Number(button.value) === microvolts);
  if (!shown) return element.replaceChildren();
  const channels = [...new Set(shown.eeg.flatMap((piece) => piece.channels))];
  byId("eeg-plot").style.setProperty("--needed", `${channels.length * ROW_REM + MARGINS_REM}rem`);
  const frame = frameOf(element, { end: shown.end, seconds: shown.end - shown.start }, 3.2);
  if (!channels.length) {
    const centre = { x: frame.width / 2, y: frame.height / 2, "text-anchor": "middle" };
    return element.replaceChildren(svg("text", centre, "No EEG was recorded at this moment."));
  }
  const area = { top: 1.3 * frame.rem, bottom: frame.height - 1.5 * frame.rem };
  const pitch = (area.bottom - area.top) / (channels.length + 0.5);
  const rows = channels.map((name, place) => {
    const middle = area.top + (place + 0.75) * pitch;
    const y = (value) => middle - pitch * Math.max(-ROWS_OF_SWING, Math.min(ROWS_OF_SWING, value / microvolts));
    const paths = shown.eeg.map((piece) => pathOf(piece.rows[piece.channels.indexOf(name)] ?? [], piece, frame, y));
    const label = shortened(name, frame.left - 0.3 * frame.rem, frame, 2);
    return svg("g", { class: shown.bad_channels.includes(name) ? "channel bad" : "channel", "aria-label": name },
      svg("text", { y: middle, "dominant-baseline": "central" }, label), svg("path", { d: paths.join("") || null }));
  });
  const now = frame.x(shown.time);
  element.replaceChildren(
    ...rows,
    svg("line", { class: "chosen", x1: now, x2: now, y1: area.top, y2: area.bottom }),
    ...drawFlags(shown.markers.map(({ time, label }) => ({ time, text: label })), frame, area),
    ...timeTicks(frame));
}

export function showEeg(moment) {
  shown = moment;
  draw();
}

byId("gains").addEventListener("click", (event) => {
  microvolts = Number(event.target.value ?? microvolts);
  draw();
});
addEventListener("resize", draw);
