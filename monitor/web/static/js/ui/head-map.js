// The head seen from above, nose up, with each electrode's quality and what to do about a fault.
import { html, rebuild, setAttribute, setText, svg } from "./dom.js";

const HEAD_RADIUS = 100;
const LEAST_TEXT_PX = 12.05;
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

const NOT_EEG = { noise: "independent noise on each channel", hum: "mains hum alone", copies: "one signal on all channels", unnamed: "not EEG" };
const OWN_GRADES = ["none", "bad", "fair", "fair", "good"];

function gradeOf(signal, row) {
  if (signal.faults[row] || signal.not_eeg) return "bad";
  return signal.quality[row] < FAIR_BELOW ? "fair" : "good";
}

/** A monitor tells of a signal that is not EEG among its warnings, and not with the electrodes. */
export const withWarnings = (signal, warnings) => (signal && warnings?.includes("not_eeg") ? { ...signal, not_eeg: "unnamed" } : signal);

export function outline() {
  return [
    svg("path", { class: "outline", d: "M-13 -98 Q-5 -106 0 -114 Q5 -106 13 -98" }),
    svg("ellipse", { class: "outline", cx: -101, rx: 8, ry: 19 }),
    svg("ellipse", { class: "outline", cx: 101, rx: 8, ry: 19 }),
    svg("circle", { class: "outline", r: HEAD_RADIUS }),
    svg("circle", { class: "guide", r: 80 }),
    svg("path", { class: "guide", d: "M-100 0H100M0 -100V100" }),
  ];
}

function electrodeRadius(points, largest) {
  let nearest = Infinity;
  points.forEach(([x, y], row) => {
    for (const [u, v] of points.slice(row + 1)) nearest = Math.min(nearest, Math.hypot(x - u, y - v));
  });
  return Math.max(4, Math.min(largest, nearest * 0.47));
}

/** Sets the element's view to hold the layout. Gives each electrode's centre, and their radius. */
export function placeElectrodes(element, layout, largest = 12) {
  const points = layout.places.map(([x, y]) => [x * HEAD_RADIUS, -y * HEAD_RADIUS]);
  const radius = electrodeRadius(points, layout.head ? largest : 22);
  const reach = (values) => Math.max(116, ...values.map((value) => value + radius + 3));
  const side = reach(points.map(([x]) => Math.abs(x)));
  const top = reach(points.map(([, y]) => -y));
  element.setAttribute("viewBox", `${-side} ${-top} ${2 * side} ${top + reach(points.map(([, y]) => y))}`);
  return { points, radius };
}

/** Names are never drawn too small to read. Where they would not fit, only those of faulty electrodes show. */
function fitNames(element) {
  const scale = element.getScreenCTM()?.a;
  if (!scale) return;
  element.style.setProperty("--least", `${LEAST_TEXT_PX / scale}px`);
  element.classList.toggle("crowded", element.dataset.roomForNames * scale < LEAST_TEXT_PX);
}

const resizing = new ResizeObserver((entries) => entries.forEach(({ target }) => fitNames(target)));

function draw(element, channels, layout) {
  const { points, radius } = placeElectrodes(element, layout);
  const labels = channels.map((name) => (name.length > 7 ? `…${name.slice(-5)}` : name));
  element.dataset.roomForNames = (3.6 * radius) / Math.max(3, ...labels.map(({ length }) => length));
  resizing.unobserve(element);
  resizing.observe(element);
  const electrodes = labels.map((label, row) => {
    const text = svg("text", {}, label);
    text.style.setProperty("--size", `${radius * Math.min(0.72, 2.6 / label.length)}px`);
    return svg("g", { class: "electrode", transform: `translate(${points[row]})` }, svg("title"), svg("circle", { r: radius }), text);
  });
  const sides = [svg("text", { x: -92, y: -84 }, "Left"), svg("text", { x: 92, y: -84 }, "Right")];
  return [...(layout.head ? [...outline(), ...sides] : []), ...electrodes];
}

/** With `live` false the electrodes stay in place but show no state. */
export function showHeadMap(element, signal, layout, live) {
  const channels = signal && layout ? signal.channels : [];
  rebuild(element, channels, () => draw(element, channels, channels.length ? layout : { head: true, places: [] }));
  element.querySelectorAll(".electrode").forEach((electrode, row) => {
    const grade = live ? gradeOf(signal, row) : "unknown";
    const own = signal.contact?.[row];
    setAttribute(electrode, "class", `electrode ${grade}`);
    setText(electrode.firstChild, `${channels[row]}: ${(live && ADVICE[signal.faults[row]]?.[0]) || grade}` +
      (live && own != null ? `; the headset’s own contact: ${OWN_GRADES[own]}` : ""));
  });
  setAttribute(element, "aria-label", `Head map. ${live ? contactSummary(signal) : "No signal"}.`);
}

export function contactSummary(signal) {
  if (signal.not_eeg) return "this is not EEG";
  const working = signal.faults.filter((fault) => !fault).length;
  return `${working} of ${signal.channels.length} working`;
}

const listed = (names) => (names.length > MOST_NAMES_LISTED ? `${names.length} electrodes` : names.join(", "));

/** What the headset itself says of its contact and battery, or "" if it says nothing. */
export function headsetSummary({ channels, contact, battery }) {
  const graded = channels.filter((_, row) => contact?.[row] != null);
  const withGrade = (...grades) => channels.filter((_, row) => grades.includes(OWN_GRADES[contact?.[row]]));
  const poor = withGrade("none", "bad");
  return [
    graded.length > 0 && `The headset’s own contact: ${withGrade("good").length} of ${graded.length} good` +
      `${poor.length ? `, poor at ${listed(poor)}` : ""}.`,
    battery != null && `Battery: ${Math.round(battery)}%.`,
  ].filter(Boolean).join(" ");
}

export function showAdvice(element, signal, live) {
  const [faults, notEeg] = live ? [signal.faults, signal.not_eeg] : [[]];
  const item = (title, mend) => html("li", {}, html("b", {}, `${title}. `), mend);
  rebuild(element, [faults, notEeg, signal?.channels], () => [
    ...(notEeg ? [item(`It is ${NOT_EEG[notEeg]}`, "Put the headset on, wet its reference, and make sure that the source is its EEG.")] : []),
    ...[...new Set(faults.filter(Boolean))].map((fault) => {
      const [title, mend] = ADVICE[fault] ?? [fault, "Check its contact."];
      return item(`${listed(signal.channels.filter((_, row) => faults[row] === fault))}: ${title}`, mend);
    }),
  ]);
}
