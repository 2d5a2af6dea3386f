// The session lives on the server. This page shows its current phase and sends what the person does.
import { Connection } from "../ui/connection.js";
import { byId, html, percent, rebuild, setText, showText } from "../ui/dom.js";
import { Stage } from "../ui/stage.js";
import { clockQuestion, forgetClock, knowsClock, takeClockAnswer } from "./clock.js";
import { multitaskScreen } from "./multitask.js";
import { button } from "../ui/widgets.js";
import { checkedScreen, failedScreen, resultScreen } from "./result.js";
import { reviewScreen } from "./review.js";
import { fitScreen, listeningScreen, messageScreen, ratingScreen, readyScreen, trainingScreen } from "./screens.js";
import { taskScreen } from "./tasks.js";

const CLOCK_MS = 500;
const SCREENS = {
  fit: fitScreen,
  ready: readyScreen,
  running: (view, send) => (view.attempt.script ? multitaskScreen : taskScreen)(view, send),
  rating: ratingScreen,
  review: reviewScreen,
  listening: listeningScreen,
  training: trainingScreen,
  done: resultScreen,
  checked: checkedScreen,
  failed: failedScreen,
  monitoring: () => messageScreen("Starting the monitor", "The dashboard opens here in a moment."),
};

const stage = new Stage(byId("stage"));
let unshown = null;

const send = (message) => connection.send(message);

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
  stage.show(key, () => SCREENS[view.phase](view, send));
  stage.screen.update?.(view);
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
    stage.show("replaced", () => messageScreen("Open in another window", "A session runs in one window at a time.",
      button("Use this window", () => location.reload(), "primary")));
  },
  lost() {
    if (stage.phase === "monitoring") {
      connection.close();
      location.assign("/");
      return;
    }
    showLink(false, "The connection to the calibration is lost. This page keeps trying.");
    stage.show("lost", () => messageScreen("Every finished block is saved",
      "If the program has stopped, run the same command again. The session goes on where it left off."));
  },
});

setInterval(() => send(clockQuestion()), CLOCK_MS);
