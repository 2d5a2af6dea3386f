// The head seen from above, nose up, with each electrode's quality and what to do about a fault.
import { html, rebuild, setAttribute, setText, svg } from "./dom.js";

const HEAD_RADIUS = 100;
const FAIR_BELOW = 0.75;
const MOST_NAMES_LISTED = 8;

const ADVICE = {
  __proto__: null, // a broker's message could name a fault "constructor"
  missing: ["no data", "Check the lead, the battery and the distance to the receiver."],
  flat: ["flat", "It is not touching the scalp. Part the hair and press it down."],
  clipped: ["out of range", "Reseat it, add saline or gel, and check the reference electrode."],
  noisy: ["noisy", "Add saline or gel and press it down. Relax the jaw and forehead."],
  mains: ["mains hum", "Wet it, check the reference, and move away from power cables."],
};

function gradeOf(signal, row) {
  if (signal.faults[row]) return "bad";
  return signal.quality[row] < FAIR_BELOW ? "fair" : "good";
}

function outline() {
  return [
    svg("path", { class: "outline", d: "M-13 -98 Q-5 -106 0 -114 Q5 -106 13 -98" }),
    svg("ellipse", { class: "outline", cx: -101, rx: 8, ry: 19 }),
    svg("ellipse", { class: "outline", cx: 101, rx: 8, ry: 19 }),
    svg("circle", { class: "outline", r: HEAD_RADIUS }),
    svg("circle", { class: "guide", r: 80 }),
    svg("path", { class: "guide", d: "M-100 0H100M0 -100V100" }),
    svg("text", { class: "side", x: -92, y: -84 }, "Left"),
    svg("text", { class: "side", x: 92, y: -84 }, "Right"),
  ];
}

function electrodeRadius(points, largest) {
  let nearest = Infinity;
  points.forEach(([x, y], row) => {
    for (const [u, v] of points.slice(row + 1)) nearest = Math.min(nearest, Math.hypot(x - u, y - v));
  });
  return Math.max(4, Math.min(largest, nearest * 0.47));
}

function draw(element, channels, layout) {
  const points = layout.places.map(([x, y]) => [x * HEAD_RADIUS, -y * HEAD_RADIUS]);
  const radius = electrodeRadius(points, layout.head ? 12 : 22);
  const reach = (values) => Math.max(116, ...values.map((value) => value + radius + 3));
  const side = reach(points.map(([x]) => Math.abs(x)));
  const top = reach(points.map(([, y]) => -y));
  element.setAttribute("viewBox", `${-side} ${-top} ${2 * side} ${top + reach(points.map(([, y]) => y))}`);
  const electrodes = channels.map((name, row) => {
    const label = name.length > 7 ? `…${name.slice(-5)}` : name;
    const size = radius * Math.min(0.72, 2.6 / label.length);
    return svg("g", { class: "electrode", transform: `translate(${points[row]})` },
      svg("title"), svg("circle", { r: radius }), svg("text", { "font-size": size }, label));
  });
  return [...(layout.head ? outline() : []), ...electrodes];
}

/** With `live` false the electrodes stay in place but show no state. */
export function showHeadMap(element, signal, layout, live) {
  const channels = signal && layout ? signal.channels : [];
  rebuild(element, channels, () => draw(element, channels, channels.length ? layout : { head: true, places: [] }));
  element.querySelectorAll(".electrode").forEach((electrode, row) => {
    const grade = live ? gradeOf(signal, row) : "unknown";
    setAttribute(electrode, "class", `electrode ${grade}`);
    setText(electrode.firstChild, `${channels[row]}: ${(live && ADVICE[signal.faults[row]]?.[0]) || grade}`);
  });
  setAttribute(element, "aria-label", `Head map. ${live ? contactSummary(signal) : "No signal"}.`);
}

export function contactSummary(signal) {
  const working = signal.faults.filter((fault) => !fault).length;
  return `${working} of ${signal.channels.length} working`;
}

export function showAdvice(element, signal, live) {
  const faults = live ? signal.faults : [];
  rebuild(element, [faults, signal?.channels], () =>
    [...new Set(faults.filter(Boolean))].map((fault) => {
      const names = signal.channels.filter((_, row) => faults[row] === fault);
      const [title, mend] = ADVICE[fault] ?? [fault, "Check its contact."];
      const who = names.length > MOST_NAMES_LISTED ? `${names.length} electrodes` : names.join(", ");
      return html("li", {}, html("b", {}, `${who}: ${title}. `), mend);
    }));
}
