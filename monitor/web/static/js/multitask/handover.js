// Who has the tracking. The automation takes it at once, and warns before it hands back.
import { html, setText } from "../ui/dom.js";

const ALERT_SECONDS = 2;

export class Handover {
  /** "manual", "automation" or "warning". During the warning the automation still steers. */
  control = "manual";
  element = html("p", { class: "in-control", role: "status" });
  #since = -Infinity;

  constructor(warningSeconds) {
    this.warningSeconds = warningSeconds;
  }

  /** Follows the monitor's state, and says whether `control` has changed. */
  advance(seconds, state) {
    const before = this.control;
    if (state === "assist") this.control = "automation";
    // With `unknown`, nothing vouches for the automation, so it does not steer through a warning.
    else if (state === "unknown") this.control = "manual";
    else if (before === "automation") this.control = "warning";
    else if (seconds - this.#since >= this.warningSeconds) this.control = "manual";
    if (this.control !== before) this.#since = seconds;
    const lasted = seconds - this.#since;
    setText(this.element, {
      manual: lasted < ALERT_SECONDS ? "Steer now" : "You are steering",
      automation: "The automation is steering",
      warning: `Get ready to steer in ${Math.max(1, Math.ceil(this.warningSeconds - lasted))}`,
    }[this.control]);
    this.element.classList.toggle("urgent", this.control === "warning" || (this.control === "manual" && lasted < ALERT_SECONDS));
    return this.control !== before;
  }
}
