// A page whose steps live on the server. It shows each view's screen, and sends what the person does.
import { clockQuestion, forgetClock, knowsClock, takeClockAnswer } from "./clock.js";
import { Connection } from "./connection.js";
import { byId, html, percent, rebuild, setText, showText } from "./dom.js";
import { Stage } from "./stage.js";
import { button, messageScreen } from "./widgets.js";

const CLOCK_MS = 500;

export class TaskPage {
  stage = new Stage(byId("stage"));
  connected = false;
  /** The latest view that was shown. */
  view = null;
  #unshown = null;
  #connection;

  /**
   * `screens` makes each phase's screen from the view and `send`. A screen is made anew when the
   * step, the attempt or `variant(view)` changes. `shown` hears each view, and `heard` any other
   * message. `lost` is called while there is no connection.
   */
  constructor(path, { screens, variant = () => [], shown, heard, lost }) {
    Object.assign(this, { screens, variant, shown, heard });
    this.#connection = new Connection(path, {
      opened: () => {
        [this.connected, this.#unshown] = [true, null];
        forgetClock();
        this.send(clockQuestion());
      },
      received: (message) => this.#take(message),
      lost: () => {
        this.connected = false;
        lost();
      },
    });
    setInterval(() => this.send(clockQuestion()), CLOCK_MS);
    // A page that unloads is hidden too. The server is to hear the real cause, from the closed socket.
    addEventListener("beforeunload", () => this.stage.screen?.hidden && this.close());
  }

  send = (message) => this.#connection.send(message);

  close() {
    this.connected = false;
    this.#connection.close();
  }

  /** Shows a message in place of the steps. */
  say(phase, title, text, ...actions) {
    this.stage.show(phase, () => messageScreen(title, text, ...actions));
  }

  #take(message) {
    if (message.type === "clock") takeClockAnswer(message);
    else if (message.type === "view") this.#unshown = message;
    else if (message.type === "replaced") this.#giveWay();
    else this.heard?.(message);
    // A step cannot start before the clocks are matched.
    if (this.#unshown && knowsClock()) this.#show(this.#unshown);
  }

  #show(view) {
    [this.view, this.#unshown] = [view, null];
    this.shown(view);
    const key = [view.phase, view.step?.kind, view.step?.number, view.attempt?.id, ...this.variant(view)].join(" ");
    this.stage.show(key, () => this.screens[view.phase](view, this.send));
    this.stage.screen.update?.(view);
  }

  #giveWay() {
    this.close();
    this.#unshown = null;
    if (byId("link")) showLink(false, "");
    this.say("replaced", "Open in another window", "This page runs in one window at a time.",
      button("Use this window", () => location.reload(), "primary"));
  }
}

export function showLink(up, alert) {
  setText(byId("link"), up ? "Connected" : "Not connected");
  byId("link").classList.toggle("up", up);
  showText(byId("alert"), alert);
}

/** The bar of steps. `names` has each one's title by its key, and `share` is how much of `here` is done. */
export function showProgress(names, here, share = 0) {
  const current = Object.keys(names).indexOf(here);
  rebuild(byId("steps"), [names, here, share], () => Object.values(names).map((name, place) => {
    const item = html("li", { "aria-current": place === current && "step" }, name);
    item.style.setProperty("--done", percent(place === current ? Math.max(share || 0, 0.08) : Number(place < current)));
    return item;
  }));
}
