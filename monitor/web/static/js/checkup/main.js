// The check-up's page.
import { byId } from "../ui/dom.js";
import { showLink, showProgress, TaskPage } from "../ui/task-page.js";
import { messageScreen } from "../ui/widgets.js";
import { findingsScreen } from "./findings.js";
import { checkupFitScreen, checkupReadyScreen, STEPS, stepScreen } from "./steps.js";

const NAMES = { fit: "Fit", ...Object.fromEntries(Object.entries(STEPS).map(([kind, { name }]) => [kind, name])), findings: "Findings" };

const page = new TaskPage("/checkup/feed", {
  screens: {
    fit: checkupFitScreen,
    ready: checkupReadyScreen,
    running: stepScreen,
    examining: () => messageScreen("One moment", "The signal is being examined."),
    findings: findingsScreen,
    finished: () => messageScreen("The check-up is over", document.body.dataset.studyScreen
      ? "Please tell the experimenter." : "You can close this page. To make your model, run: workload calibrate"),
  },
  shown({ phase, step, problem, simulated }) {
    byId("simulated").hidden = !simulated;
    showLink(true, problem);
    showProgress(NAMES, step?.kind ?? (phase === "fit" ? "fit" : "findings"), Number(["findings", "finished"].includes(phase)));
  },
  lost() {
    const isOver = page.stage.phase === "finished";
    showLink(false, !isOver && "The connection to the check-up is lost. This page keeps trying.");
    if (isOver) page.close();
    else page.say("lost", "The check-up has stopped", "Run the same command again to begin anew.");
  },
});
