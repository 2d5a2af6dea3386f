// Compensatory tracking with rate control. Distances are in half-widths of the field.
import { setAttribute, svg } from "../ui/dom.js";
import { limit } from "./controls.js";

const TARGET_RADIUS = 0.25;
const FULL_DEFLECTION_SPEED = 1.2;
const AUTOMATION_SECONDS = 0.2; // the time constant with which the automation centres the cursor

const drift = (waves, seconds) =>
  waves.reduce((sum, { amplitude, hz, phase }) => sum + amplitude * Math.sin(2 * Math.PI * hz * seconds + phase), 0);

const noSums = () => ({ seconds: 0, distance: 0, squared: 0, on_target: 0 });

export class Tracking {
  #position = [0, 0];
  #seconds = 0;
  #cursor = svg("g", { class: "cursor" }, svg("circle", { r: 6.5 }), svg("circle", { r: 1.5, class: "dot" }));
  #stick = svg("line", { class: "stick" });
  element = svg("svg", { class: "tracking-field", viewBox: "-108 -108 216 216", role: "img", "aria-label": "Tracking" },
    svg("path", { class: "axes", d: "M-100 0H100M0-100V100" }),
    svg("circle", { class: "target", r: 100 * TARGET_RADIUS }), this.#stick, this.#cursor);
  /** Integrals over the manual time since `takeSums`. */
  sums = noSums();

  /** `waves` holds the sines whose sum is the drift, for x and for y. */
  constructor(waves) {
    this.waves = waves;
  }

  /** Moves on to `seconds`. With no `deflection`, the automation steers. */
  advance(seconds, deflection) {
    const step = seconds - this.#seconds;
    this.#position = this.#position.map((place, axis) => {
      const drifted = place + drift(this.waves[axis], seconds) - drift(this.waves[axis], this.#seconds);
      return limit(deflection ? drifted + deflection[axis] * FULL_DEFLECTION_SPEED * step : drifted * Math.exp(-step / AUTOMATION_SECONDS));
    });
    this.#seconds = seconds;
    setAttribute(this.#cursor, "transform", `translate(${this.#position.map((place) => (100 * place).toFixed(1))})`);
    if (!deflection) return;
    const distance = Math.hypot(...this.#position);
    this.sums.seconds += step;
    this.sums.distance += distance * step;
    this.sums.squared += distance ** 2 * step;
    this.sums.on_target += distance <= TARGET_RADIUS ? step : 0;
  }

  /** A mouse has no spring to tell the hand where its centre is, so a line shows its push. */
  showPush([x, y]) {
    setAttribute(this.#stick, "x2", (108 * x).toFixed(1));
    setAttribute(this.#stick, "y2", (108 * y).toFixed(1));
  }

  takeSums() {
    const { sums } = this;
    this.sums = noSums();
    return sums;
  }
}
