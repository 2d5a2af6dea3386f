// The session lives on the server. This page shows its current phase and sends what the person does.
import { Connection } from "../connection.js";
import { byId, html, percent, rebuild, setText, showText } from "../dom.js";
import { clockQuestion, forgetClock, knowsClock, takeClockAnswer } from "./clock.js";
import { button } from "./parts.js";
import { checkedScreen, failedScreen, resultScreen } from "./result.js";
import { reviewScreen } from "./review.js";
import { fitScreen, listeningScreen, messageScreen, ratingScreen, readyScreen, trainingScreen } from "./screens.js";
import { taskScreen } from "./tasks.js";

const CLOCK_MS = 500;
const SCREENS = {
  fit: fitScreen,
  ready: readyScreen,
  running: taskScreen,
  rating: ratingScreen,
  review: reviewScreen,
  listening: listeningScreen,
  training: trainingScreen,
  done: resultScreen,
  checked: checkedScreen,
  failed: failedScreen,
  monitoring: () => messageScreen("Starting the monitor", "The dashboard opens here in a moment."),
};

let screen = null;
let screenKey = null;
let unshown = null;

const send = (message) => connection.send(message);

function showScreen(key, make) {
  if (key === screenKey) return;
  screen?.stop?.();
  screenKey = key;
  screen = make();
  byId("stage").replaceChildren(screen.element);
  byId("stage").dataset.phase = key.split(" ")[0];
  byId("stage").focus({ preventScroll: true });
  document.body.classList.toggle("running", key.startsWith("running"));
}

function showSteps({ phase, step, protocol, saved_blocks: saved, planned_blocks: planned }) {
  const guided = {
    fit: "Fit", ...(protocol.practice_seconds && { practice: "Practice" }), ...(protocol.eye_seconds && { eyes: "Eyes" }),
    baseline: "Baseline", block: "Tasks",
  };
  const names = { ...(protocol.task === "markers" ? { listening: "Your task" } : guided), result: "Result" };
  const kind = step?.kind === "rest" ? "block" : step?.kind;
  const here = { fit: "fit", listening: "listening", rating: "block", review: "block", ready: kind, running: kind }[phase] ?? "result";
  const current = Object.keys(names).indexOf(here);
  const share = { practice: (step?.number - 1) / step?.count, block: saved / planned, result: Number(phase !== "training") }[here];
  rebuild(byId("steps"), [names, here, share], () => Object.values(names).map((name, place) => {
    const item = html("li", { "aria-current": place === current && "step" }, name);
    item.style.setProperty("--done", percent(place === current ? Math.max(share ?? 0, 0.08) : Number(place < current)));
    return item;
  }));
}

function showLink(up, alert) {
  setText(byId("link"), up ? "Connected" : "Not connected");
  byId("link").classList.toggle("up", up);
  showText(byId("alert"), alert);
}

function showView(view) {
  setText(byId("person"), view.demo ? "" : view.person);
  byId("simulated").hidden = !view.simulated;
  byId("back").hidden = !view.demo;
  // A notice that came or went during a task would move the stimulus.
  showLink(true, view.problem ?? (view.phase === "running" ? null : view.stale_tables));
  showSteps(view);
  const key = [view.phase, view.step?.kind, view.step?.number, view.attempt?.id, view.title,
    view.result?.labels, view.failure, Boolean(view.adapted)].join(" ");
  showScreen(key, () => SCREENS[view.phase](view, send));
  screen.update?.(view);
}

const connection = new Connection("/calibrate/feed", {
  opened() {
    unshown = null;
    forgetClock();
    send(clockQuestion());
  },
  received(message) {
    if (message.type === "clock") takeClockAnswer(message);
    if (message.type === "view") unshown = message;
    // A task cannot start before the clocks are matched.
    if (unshown && knowsClock()) {
      showView(unshown);
      unshown = null;
    }
    if (message.type !== "replaced") return;
    connection.close();
    showLink(false, "");
    showScreen("replaced", () => messageScreen("Open in another window", "A session runs in one window at a time.",
      button("Use this window", () => location.reload(), "primary")));
  },
  lost() {
    if (screenKey?.startsWith("monitoring")) {
      connection.close();
      location.assign("/");
      return;
    }
    showLink(false, "The connection to the calibration is lost. This page keeps trying.");
    showScreen("lost", () => messageScreen("Every finished block is saved",
      "If the program has stopped, run the same command again. The session goes on where it left off."));
  },
});

setInterval(() => send(clockQuestion()), CLOCK_MS);
addEventListener("visibilitychange", () => document.hidden && screen?.hidden?.());
addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const main = document.querySelector("[data-main]");
  if (main && [" ", "Enter"].includes(event.key) && !event.target.closest("button, a, select")) {
    event.preventDefault();
    main.click();
  }
  screen?.key?.(event);
});
