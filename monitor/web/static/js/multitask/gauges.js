// Four gauges whose pointers wander in a normal band. In a fault, one leaves its band.
import { html, setAttribute, setText, svg } from "../ui/dom.js";
import { GAUGE_KEYS } from "./controls.js";

const BAND = 32;
const WANDER = 11;
const FAULT_OFFSET = 66;
const TICKS = [-96, -64, -32, 0, 32, 64, 96].map((y) => `M-18 ${y}h7M18 ${y}h-7`).join("");
const FLASH_MS = 500;

function gauge(key, press) {
  const pointer = svg("rect", { class: "pointer", x: -15, y: -3, width: 30, height: 6, rx: 3 });
  const label = html("kbd", {}, key);
  const element = html("div", { class: "gauge", pointerdown: press },
    svg("svg", { viewBox: "-20 -104 40 208", role: "img", "aria-label": `Gauge ${key}` },
      svg("rect", { class: "scale", x: -18, y: -102, width: 36, height: 204, rx: 6 }),
      svg("rect", { class: "band", x: -18, y: -BAND, width: 36, height: 2 * BAND }),
      svg("path", { class: "ticks", d: TICKS }), pointer),
    label);
  return { element, pointer, label };
}

export class Gauges {
  #open = new Map(); // each faulty gauge's fault
  #next = 0;

  /** `report` hears of each fault, hit, miss and false alarm. `press` is a click on a gauge. */
  constructor({ faults, fault_seconds: timeout }, report, press = () => {}) {
    Object.assign(this, { faults, timeout, report });
    this.gauges = GAUGE_KEYS.map((key, number) => gauge(key, (event) => press(number, event)));
    this.element = html("div", { class: "gauges" }, this.gauges.map(({ element }) => element));
  }

  advance(seconds) {
    for (const [number, { fault, shown }] of this.#open) {
      if (seconds - shown < this.timeout) continue;
      this.#open.delete(number);
      this.report("miss", { fault });
    }
    // After a slow frame, a fault waits until the one before it has left its gauge.
    for (let due; (due = this.faults[this.#next])?.onset <= seconds && !this.#open.has(due.gauge); this.#next++) {
      this.#open.set(due.gauge, { fault: this.#next, shown: seconds, high: due.high });
      this.report("fault", { fault: this.#next });
    }
    this.gauges.forEach(({ pointer }, number) => {
      const wander = WANDER * (Math.sin((0.9 + 0.17 * number) * seconds + 2 * number) + Math.sin((2.1 - 0.23 * number) * seconds));
      const open = this.#open.get(number);
      const offset = open ? (open.high ? -FAULT_OFFSET : FAULT_OFFSET) : 0;
      setAttribute(pointer, "transform", `translate(0,${(offset + wander).toFixed(1)})`);
    });
  }

  press(number, seconds) {
    const open = this.#open.get(number);
    // A key that went down before the fault was drawn is no answer to it.
    if (!open || seconds < open.shown) return this.report("false_alarm", { gauge: number });
    this.#open.delete(number);
    this.report("hit", { fault: open.fault, reaction: seconds - open.shown });
    const { classList } = this.gauges[number].element;
    classList.add("reset");
    setTimeout(() => classList.remove("reset"), FLASH_MS);
  }

  showLabels(labels) {
    this.gauges.forEach(({ label }, number) => setText(label, labels[number]));
  }
}
