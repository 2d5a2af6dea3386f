// The calibration's page.
import { byId, setText } from "../ui/dom.js";
import { showLink, showProgress, TaskPage } from "../ui/task-page.js";
import { messageScreen } from "../ui/widgets.js";
import { checkedScreen, failedScreen, resultScreen } from "./result.js";
import { reviewScreen } from "./review.js";
import { calibrationFitScreen, calibrationReadyScreen, listeningScreen, ratingScreen, trainingScreen } from "./screens.js";
import { taskScreen } from "./tasks.js";

function showSteps({ phase, step, protocol, saved_blocks: saved, planned_blocks: planned }) {
  const guided = {
    fit: "Fit", ...(protocol.practice_seconds && { practice: "Practice" }), ...(protocol.eye_seconds && { eyes: "Eyes" }),
    baseline: "Baseline", block: "Tasks",
  };
  const names = { ...(protocol.task === "markers" ? { listening: "Your task" } : guided), result: "Result" };
  const kind = step?.kind === "rest" ? "block" : step?.kind;
  const here = { fit: "fit", listening: "listening", rating: "block", review: "block", ready: kind, running: kind }[phase] ?? "result";
  const share = { practice: (step?.number - 1) / step?.count, block: saved / planned, result: Number(phase !== "training") }[here];
  showProgress(names, here, share);
}

function sayLost({ check, demo }) {
  const [title, next] = check || demo
    ? [check ? "The model is as it was last saved" : "Nothing is kept of a demonstration", `The ${check ? "check" : "session"} then begins anew.`]
    : ["Every finished block is saved", "The session goes on where it left off."];
  page.say("lost", title, `If the program has stopped, run the same command again. ${next}`);
}

const page = new TaskPage("/calibrate/feed", {
  screens: {
    fit: calibrationFitScreen,
    ready: calibrationReadyScreen,
    running: taskScreen,
    rating: ratingScreen,
    review: reviewScreen,
    listening: listeningScreen,
    training: trainingScreen,
    done: resultScreen,
    checked: checkedScreen,
    failed: failedScreen,
    monitoring: () => messageScreen("Starting the monitor", "The dashboard opens here in a moment."),
  },
  variant: (view) => [view.title, view.result?.labels, view.failure, Boolean(view.adapted)],
  shown(view) {
    setText(byId("person"), view.demo ? "" : view.person);
    byId("simulated").hidden = !view.simulated;
    byId("back").hidden = !view.demo;
    // A notice that came or went during a task would move the stimulus.
    showLink(true, view.problem ?? (view.phase === "running" ? null : view.stale_tables));
    showSteps(view);
  },
  lost() {
    if (page.stage.phase === "monitoring") {
      page.close();
      location.assign("/");
      return;
    }
    showLink(false, "The connection to the calibration is lost. This page keeps trying.");
    sayLost(page.view ?? {});
  },
});
