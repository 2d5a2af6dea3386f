// The dashboard's charts over a finished run, with zoom, panning and a chosen moment.
import { clockTime, frameOf } from "../dashboard/axis.js";
import { readoutTime, showReadout, wireReadout } from "../dashboard/readout.js";
import { drawRhythms } from "../dashboard/rhythms.js";
import { drawTimeline } from "../dashboard/timeline.js";
import { byId, setAttribute, setText, showText } from "../ui/dom.js";

const FEWEST_SECONDS = 10;
const ZOOM_STEP = 3;
const DRAG_PIXELS = 5;
const WHEEL_PIXELS = 300; // for the time shown to double

const within = (value, low, high) => Math.max(low, Math.min(high, value));

export class Timeline {
  #run;
  #whole;
  #isDue = false;
  #drawn = [];
  onDraw = () => {};
  onChoose = () => {};

  constructor(run, history) {
    this.#run = run;
    this.#whole = Math.max(1, run.end - run.start);
    this.history = history;
    const { levels, modelless, policy, longest_step: longestStep } = run;
    this.view = { end: run.start + this.#whole, seconds: this.#whole, levels, modelless, policy, longestStep, isPast: true, moment: run.start };
    setText(byId("plotted"), modelless ? "signal quality" : "index");
    byId("rhythms-head").hidden = byId("rhythms-plot").hidden = !history.rhythms.length;
    byId("seek").max = this.#whole;
    wireReadout();
    this.#wirePointer();
    this.#wireControls();
    new ResizeObserver(() => this.draw()).observe(byId("charts"));
  }

  /** Choose a moment, and bring it into view. With `seconds`, show that much around it. */
  choose(time, seconds = null) {
    const { view } = this;
    view.moment = within(time, this.#run.start, this.#run.end);
    const isShown = view.moment >= view.end - view.seconds && view.moment <= view.end;
    if (seconds || !isShown) this.#show(seconds ?? view.seconds, view.moment, 0.5);
    byId("seek").value = view.moment - this.#run.start;
    setAttribute(byId("seek"), "aria-valuetext", clockTime(view.moment));
    byId("go").value = clockTime(view.moment);
    showText(byId("outside"), "");
    this.draw();
    this.onChoose();
  }

  /** However often it is asked for, it draws once a frame, and the charts only if they changed. */
  draw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      const { history, view } = this;
      const frame = frameOf(byId("timeline"), view);
      const shown = [frame.end, frame.seconds, frame.width, frame.height, history.events];
      if (shown.some((part, place) => part !== this.#drawn[place])) {
        drawTimeline(byId("timeline"), history, view);
        if (history.rhythms.length) drawRhythms(byId("rhythms"), history, view);
      }
      this.#drawn = shown;
      showReadout(history, view);
      byId("chosen").hidden = !frame.holds({ time: view.moment });
      byId("chosen").style.left = `${frame.x(view.moment)}px`;
      byId("zoom-in").disabled = view.seconds <= FEWEST_SECONDS;
      byId("zoom-out").disabled = byId("zoom-all").disabled = view.seconds >= this.#whole;
      this.onDraw(frame);
    });
  }

  /** Show so many seconds, with `time` at this share of the width. */
  #show(seconds, time, share) {
    const { view } = this;
    view.seconds = Math.min(this.#whole, Math.max(FEWEST_SECONDS, seconds));
    view.end = within(time + (1 - share) * view.seconds, this.#run.start + view.seconds, this.#run.start + this.#whole);
    this.draw();
  }

  /** About the chosen moment if that is in view. */
  #zoom(factor) {
    const { moment, end, seconds } = this.view;
    this.#show(seconds * factor, moment >= end - seconds && moment <= end ? moment : end - seconds / 2, 0.5);
  }

  #wirePointer() {
    const charts = byId("charts");
    const placeOf = (event) => {
      const frame = frameOf(byId("timeline"), this.view);
      const time = frame.timeAt(Math.max(frame.left, event.clientX - charts.getBoundingClientRect().left));
      return { time, share: (time - frame.start) / frame.seconds };
    };
    let grip = null;
    charts.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      grip = { x: event.clientX, time: placeOf(event).time, moved: false };
      charts.setPointerCapture(event.pointerId);
    });
    charts.addEventListener("pointermove", (event) => {
      if (!grip) return;
      grip.moved ||= Math.abs(event.clientX - grip.x) > DRAG_PIXELS;
      if (grip.moved) this.#show(this.view.seconds, grip.time, placeOf(event).share);
    });
    charts.addEventListener("pointerup", () => grip && !grip.moved && this.choose(grip.time));
    charts.addEventListener("lostpointercapture", () => (grip = null));
    charts.addEventListener("wheel", (event) => {
      if (event.deltaY > 0 && this.view.seconds >= this.#whole) return; // the page scrolls instead
      event.preventDefault();
      const { time, share } = placeOf(event);
      const pixels = event.deltaMode ? 16 : 1;
      this.#show(this.view.seconds * 2 ** ((pixels * event.deltaY) / WHEEL_PIXELS), time, share - event.deltaX / charts.clientWidth);
    }, { passive: false });
  }

  #wireControls() {
    byId("zoom-in").addEventListener("click", () => this.#zoom(1 / ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.#zoom(ZOOM_STEP));
    byId("zoom-all").addEventListener("click", () => this.#zoom(Infinity));
    byId("seek").addEventListener("input", () => this.choose(this.#run.start + byId("seek").valueAsNumber));
    byId("go-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#goTo(byId("go").value);
    });
    byId("charts").addEventListener("keydown", (event) => event.key === "Enter" && this.choose(readoutTime() ?? this.view.moment));
    addEventListener("keydown", (event) => {
      const factor = { "+": 1 / ZOOM_STEP, "=": 1 / ZOOM_STEP, "-": ZOOM_STEP }[event.key];
      if (factor && !event.target.matches("#note, #go") && !event.ctrlKey && !event.metaKey) this.#zoom(factor);
    });
  }

  /** A run may pass midnight, so the clock time is tried on the days on both sides too. */
  #goTo(text) {
    const { start, end } = this.#run;
    const [hours, minutes, seconds = 0] = text.split(":").map(Number);
    const onDay = (shift) => {
      const date = new Date(this.view.moment * 1000);
      date.setDate(date.getDate() + shift);
      return date.setHours(hours, minutes, seconds, 0) / 1000;
    };
    const time = [0, 1, -1].map(onDay).find((each) => each > start - 1 && each <= end);
    if (time != null) return this.choose(time);
    showText(byId("outside"), `The run lasted from ${clockTime(start)} to ${clockTime(end)}.`);
  }
}
