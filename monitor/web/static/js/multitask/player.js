// Plays one script of the multitask, for an experiment or a calibration. It needs no server while it runs.
import { html, setAttribute, setText } from "../ui/dom.js";
import { isaPanel } from "../ui/isa.js";
import { GAUGE_KEYS, gaugeOf, Joystick, PAD } from "./controls.js";
import { Gauges } from "./gauges.js";
import { Handover } from "./handover.js";
import { Tracking } from "./tracking.js";

// The task's clock stands still for the rest of a longer frame, so a frozen page causes no miss.
const LONGEST_FRAME_MS = 500;
const FEEDBACK_MS = 2000;
const FEEDBACK = { hit: "✓ Gauge reset", miss: "✕ You missed a gauge", false_alarm: "✕ That gauge was normal" };

export class MultitaskPlayer {
  #listening = new AbortController();
  #isa = isaPanel();
  #isaAsked = null;
  #nextIsa = 0;
  #feedback = html("p", { class: "hint" });
  #feedbackTimer = null;
  #began = false;
  #frameTime = null;

  /**
   * `report(type, fields, pageTime)` hears all that happens. `automation(seconds)` gives the state
   * to follow. `speed` shortens every duration alike, for a fast simulated headset.
   */
  constructor({ script, lead_in: leadIn, speed }, { report, automation = () => "normal", feedback = false }) {
    Object.assign(this, { script, speed, automation, seconds: -leadIn });
    this.report = (type, fields = {}) => {
      if (feedback && type in FEEDBACK) this.#say(FEEDBACK[type]);
      report(type, fields, this.#frameTime);
    };
    this.tracking = new Tracking(script.waves);
    this.gauges = new Gauges(script, this.report, (number, event) => this.#press(number, event.timeStamp));
    this.handover = new Handover(script.warning_seconds);
    this.joystick = new Joystick(this.tracking.element, this.#listening.signal);
    this.panels = html("div", { class: "panels", "data-control": "manual" },
      html("section", { class: "card" }, html("p", { class: "panel-title" }, "Gauges"), this.gauges.element),
      html("section", { class: "card tracking" }, this.handover.element, this.tracking.element));
    this.element = html("section", { class: "multitask" }, this.#feedback, this.panels, script.isa_onsets.length > 0 && this.#isa.element);
    setText(this.handover.element, "Get ready");
    requestAnimationFrame(() => this.#frame());
  }

  get stopped() {
    return this.#listening.signal.aborted;
  }

  stop() {
    this.#listening.abort();
  }

  key(event) {
    if (this.stopped) return;
    if (gaugeOf(event) >= 0) this.#press(gaugeOf(event), event.timeStamp);
    this.#isa.key(event);
  }

  #secondsAt(pageTime) {
    return this.seconds + (Math.min(pageTime - (this.#frameTime ?? pageTime), LONGEST_FRAME_MS) * this.speed) / 1000;
  }

  #press(gauge, pageTime) {
    if (this.#began && !this.stopped) this.gauges.press(gauge, this.#secondsAt(pageTime));
  }

  #frame() {
    if (this.stopped) return;
    const now = performance.now();
    this.seconds = Math.min(this.#secondsAt(now), this.script.seconds);
    this.#frameTime = now;
    if (this.seconds >= 0 && !this.#began) {
      [this.#began, this.seconds] = [true, 0];
      this.report("began");
    }
    const { deflection, pressed } = this.joystick.read();
    this.tracking.showPush(this.joystick.device === "pointer" ? deflection : [0, 0]);
    this.gauges.showLabels(this.joystick.device === "gamepad" ? PAD.labels : GAUGE_KEYS);
    if (this.#began) {
      for (const button of pressed) this.#padButton(button, now);
      this.#track(deflection);
      this.gauges.advance(this.seconds);
      this.#askForRating();
    }
    if (this.seconds < this.script.seconds) return requestAnimationFrame(() => this.#frame());
    this.#sendTracking();
    this.stop();
    this.report("ended");
  }

  #padButton(button, now) {
    if (button < PAD.labels.length) this.#press(button, now);
    else if (button === PAD.confirm) this.#isa.confirm();
    else if (button === PAD.lower || button === PAD.higher) this.#isa.step(button === PAD.lower ? -1 : 1);
  }

  #track(deflection) {
    const { handover, tracking, seconds } = this;
    tracking.advance(seconds, handover.control === "manual" ? deflection : null);
    const changed = handover.advance(seconds, this.automation(seconds));
    if (changed || tracking.sums.seconds >= 1) this.#sendTracking();
    if (changed) this.report("control", { control: handover.control });
    setAttribute(this.panels, "data-control", handover.control);
  }

  #sendTracking() {
    if (this.tracking.sums.seconds > 0) this.report("tracking", { tracking: this.tracking.takeSums() });
  }

  #askForRating() {
    const close = (rating) => {
      this.#isaAsked = null;
      this.#isa.withdraw();
      this.report("isa", { rating });
    };
    if (this.#isaAsked !== null) {
      if (this.seconds >= Math.min(this.#isaAsked + this.script.isa_seconds, this.script.seconds)) close(null);
    } else if (this.script.isa_onsets[this.#nextIsa] <= this.seconds) {
      this.#nextIsa++;
      this.#isaAsked = this.seconds;
      this.#isa.ask(close);
    }
  }

  #say(text) {
    setText(this.#feedback, text);
    clearTimeout(this.#feedbackTimer);
    this.#feedbackTimer = setTimeout(() => setText(this.#feedback, ""), FEEDBACK_MS);
  }
}
