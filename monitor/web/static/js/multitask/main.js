// The experiment lives on the server. This page shows its current step and sends what the person does.
import { button } from "../ui/widgets.js";
import { messageScreen } from "../calibration/screens.js";
import { Connection } from "../ui/connection.js";
import { byId, showText } from "../ui/dom.js";
import { Stage } from "../ui/stage.js";
import { doneScreen, readyScreen, restingScreen, runningScreen, tlxScreen } from "./screens.js";

// The server says the automation's state four times a second.
const SILENCE_MS = 1500;
const SCREENS = { ready: readyScreen, resting: restingScreen, running: runningScreen, tlx: tlxScreen, done: doneScreen };

const stage = new Stage(byId("stage"));
let heard = null;
let connected = false;

const send = (message) => connection.send(message);
const automation = () => (connected && performance.now() - heard?.at < SILENCE_MS ? heard.state : "unknown");

/** A task that is under way goes on, in the person's hands. */
function showIfLost() {
  if (connected || stage.screen?.playing?.() || stage.phase === "done") return;
  showText(byId("offline"), "");
  stage.show("lost", () => messageScreen("Please wait", "The connection to the monitor is lost. Tell the experimenter."));
}

function showView(view) {
  byId("simulated").hidden = !view.follows_task;
  byId("back").hidden = !view.demo;
  const key = [view.phase, view.step?.kind, view.step?.number, view.attempt?.id].join(" ");
  stage.show(key, () => SCREENS[view.phase](view, send, { automation, ended: showIfLost }));
  stage.screen.update?.(view);
}

const connection = new Connection("/task/feed", {
  opened() {
    connected = true;
    showText(byId("offline"), "");
  },
  received(message) {
    if (message.type === "automation") heard = { state: message.state, at: performance.now() };
    if (message.type === "view") showView(message);
    if (message.type !== "replaced") return;
    connection.close();
    stage.show("replaced", () => messageScreen("Open in another window", "The task runs in one window at a time.",
      button("Use this window", () => location.reload(), "primary")));
  },
  lost() {
    connected = false;
    if (stage.screen?.playing?.()) showText(byId("offline"), "Not connected: this is no longer recorded.");
    showIfLost();
  },
});

// A page that unloads is hidden too. The server is to hear the real cause, from the closed socket.
addEventListener("beforeunload", () => connection.close());
addEventListener("blur", () => stage.screen?.blurred?.());
