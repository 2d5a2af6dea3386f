// The multitask's page.
import { byId, showText } from "../ui/dom.js";
import { TaskPage } from "../ui/task-page.js";
import { doneScreen, multitaskReadyScreen, restingScreen, runningScreen, tlxScreen } from "./screens.js";

// The server says the automation's state four times a second.
const SILENCE_MS = 1500;
let heard = null;

const automation = () => (page.connected && performance.now() - heard?.at < SILENCE_MS ? heard.state : "unknown");

/** A task that is under way goes on, in the person's hands. */
function showIfLost() {
  if (page.connected || page.stage.phase === "done") return;
  const playing = page.stage.screen?.playing?.();
  showText(byId("offline"), playing && "Not connected: this is no longer recorded.");
  if (!playing) page.say("lost", "Please wait", "The connection to the monitor is lost. Tell the experimenter.");
}

const page = new TaskPage("/task/feed", {
  screens: {
    ready: multitaskReadyScreen,
    resting: restingScreen,
    running: (view, send) => runningScreen(view, send, { automation, ended: showIfLost }),
    tlx: tlxScreen,
    done: doneScreen,
  },
  shown(view) {
    byId("simulated").hidden = !view.follows_task;
    byId("back").hidden = !view.demo;
    showText(byId("offline"), "");
  },
  heard: ({ state }) => (heard = { state, at: performance.now() }),
  lost: showIfLost,
});

addEventListener("blur", () => page.stage.screen?.blurred?.());
