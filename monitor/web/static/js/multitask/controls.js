// Mouse, touch, keys and gamepad, as one joystick and four buttons. So every device has the same dynamics.

export const GAUGE_KEYS = ["A", "S", "D", "F"];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// Buttons of the browsers' standard gamepad layout. The first four are the gauges'.
const PAD_ARROWS = { 12: "ArrowUp", 13: "ArrowDown", 14: "ArrowLeft", 15: "ArrowRight" };
export const PAD = { labels: ["A", "B", "X", "Y"], lower: 4, higher: 5, confirm: 7 };
const DEAD_ZONE = 0.1;

export const limit = (value) => Math.max(-1, Math.min(1, value));

/** The gauge that a key stands for, or -1. On a keyboard with no Latin letters, its place decides. */
export function gaugeOf({ key, code }) {
  return GAUGE_KEYS.indexOf(/^[a-z]$/i.test(key) ? key.toUpperCase() : code.replace("Key", ""));
}

export class Joystick {
  /** The device that last moved it: "pointer", "keys" or "gamepad". */
  device = null;
  #pointer = [0, 0];
  #arrows = new Set();
  #buttons = [];

  /** The pointer's place in `field` is the deflection. Listening ends when `signal` aborts. */
  constructor(field, signal) {
    const listen = (target, type, listener) => target.addEventListener(type, listener, { signal });
    const point = ({ clientX, clientY }) => {
      const { left, top, width, height } = field.getBoundingClientRect();
      this.#pointer = [limit((2 * (clientX - left)) / width - 1), limit((2 * (clientY - top)) / height - 1)];
      this.device = "pointer";
    };
    listen(field, "pointerdown", point);
    listen(field, "pointermove", point);
    listen(field, "pointerleave", ({ pointerType }) => pointerType === "mouse" || (this.#pointer = [0, 0]));
    // A mouse that overshoots the field goes on pushing, unless it is there to answer.
    listen(window, "pointermove", (event) => {
      if (event.pointerType !== "mouse" || this.device !== "pointer") return;
      if (event.target.closest?.(".gauges, .isa.asking")) this.#pointer = [0, 0];
      else point(event);
    });
    listen(window, "keydown", (event) => {
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      this.#arrows.add(event.key);
      this.device = "keys";
    });
    listen(window, "keyup", ({ key }) => this.#arrows.delete(key));
    listen(window, "blur", () => this.#arrows.clear());
  }

  /** The deflection, from -1 to 1 on each axis, and the gamepad's buttons that have just gone down. */
  read() {
    // Browsers offer gamepads only on this machine's own address or over HTTPS.
    const pad = [...(navigator.getGamepads?.() ?? [])].find(Boolean);
    const down = pad?.buttons.flatMap(({ pressed }, number) => (pressed ? [number] : [])) ?? [];
    const pressed = down.filter((number) => !this.#buttons.includes(number));
    this.#buttons = down;
    const stick = [0, 1].map((axis) => pad?.axes[axis] ?? 0).map((value) => (Math.abs(value) < DEAD_ZONE ? 0 : value));
    if (stick.some(Boolean) || down.length) this.device = "gamepad";
    if (this.device === "pointer") return { deflection: this.#pointer, pressed };
    const arrows = [...this.#arrows, ...down.map((number) => PAD_ARROWS[number]).filter(Boolean)];
    const deflection = stick.map((value, axis) => limit(arrows.reduce((sum, arrow) => sum + ARROWS[arrow][axis], value)));
    return { deflection, pressed };
  }
}
