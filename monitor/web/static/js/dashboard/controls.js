// What a person can do on the detail page. Typed text is cleared only when the monitor has confirmed it.
import { byId, setAttribute, setText } from "../ui/dom.js";
import { clockTime } from "./axis.js";

const ANSWER_MS = 8000;
const BOXES = ["marker", "next-person"];
const LEFT = "Not confirmed: no answer had come when the connection ended. See the events before you send it again.";

let seconds = 120;
let send = null;
let count = 0;
const unanswered = new Map(); // by number: the command, its desk, and the box and text that it came from
const desks = new Map(); // by operator: what was typed there, and the latest answer
const emptyDesk = () => ({ marker: "", "next-person": "", answer: "", failed: false, until: 0 });
let desk = emptyDesk();

export const shownSeconds = () => seconds;

/** A failure stays until the next command. */
function tell(to, answer, failed) {
  Object.assign(to, { answer, failed, until: failed ? Infinity : Date.now() + ANSWER_MS });
  showDesk();
}

function showDesk() {
  for (const id of BOXES) if (byId(id).value !== desk[id]) byId(id).value = desk[id];
  setText(byId("answer"), Date.now() < desk.until ? desk.answer : "");
  byId("answer").classList.toggle("failed", desk.failed);
}

function sendCommand(command, box = null) {
  const key = JSON.stringify(command);
  if ([...unanswered.values()].some((other) => other.key === key)) return;
  if (!send(++count, command)) return tell(desk, "Not sent: there is no connection.", true);
  unanswered.set(count, { key, from: desk, box, text: desk[box] });
  Object.assign(desk, { answer: "Waiting for the monitor…", failed: false, until: Infinity });
  showDesk();
}

/** The text stays, selected, so that typing on starts the next one. */
function sendText(box, ifEmpty, commandOf) {
  const text = desk[box].trim();
  if (text) sendCommand(commandOf(text), box);
  else tell(desk, ifEmpty, false);
  if (text) byId(box).select();
}

export function takeAnswer({ number, confirmed, text: answer }) {
  if (!unanswered.has(number)) return;
  const { from, box, text } = unanswered.get(number);
  unanswered.delete(number);
  if (box && confirmed && from[box] === text) from[box] = "";
  if (box && !confirmed && !from[box].includes(text)) from[box] = box === "marker" ? `${text} ${from[box]}`.trim() : from[box] || text;
  tell(from, answer, !confirmed);
}

/** Call it when the connection ends, since no answer can come on another. */
export function giveUpCommands() {
  for (const number of [...unanswered.keys()]) takeAnswer({ number, confirmed: false, text: LEFT });
}

export function showControls(operator, reachable) {
  if (operator && !desks.has(operator.name)) desks.set(operator.name, emptyDesk());
  desk = desks.get(operator?.name) ?? emptyDesk();
  showDesk();
  for (const id of ["marker-form", "condition", "end-condition", "baseline", "override"]) byId(id).hidden = !operator?.commands;
  byId("handover-form").hidden = !(operator?.commands && operator.handover);
  const forms = [...byId("marker-form").elements, ...byId("handover-form").elements];
  for (const control of [...forms, byId("baseline"), byId("end-condition"), ...byId("override").children]) {
    control.disabled = !reachable;
  }
  const running = operator?.blocks.find(({ end }) => end == null);
  byId("running").hidden = !running;
  setText(byId("running-name"), running?.name ?? "");
  setText(byId("running-since"), running ? `since ${clockTime(running.start)}` : "");
  const held = operator?.override ? operator.automation : "";
  for (const button of byId("override").children) setAttribute(button, "aria-pressed", button.value === held);
  byId("download").hidden = !operator;
  if (operator) setAttribute(byId("download"), "href", `/readings.csv?operator=${encodeURIComponent(operator.name)}`);
  for (const button of byId("spans").children) {
    setAttribute(button, "aria-pressed", Number(button.dataset.seconds) === seconds);
  }
}

/** `sendOnFeed(number, command)` returns whether there was a connection. */
export function wireControls(sendOnFeed) {
  send = sendOnFeed;
  // The answer may come between the clicks of a double click, so the second one never counts.
  byId("detail").addEventListener("click", (event) => {
    if (event.detail < 2 || !event.target.matches("button")) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });
  byId("spans").addEventListener("click", (event) => {
    seconds = Number(event.target.dataset.seconds ?? seconds);
  });
  for (const id of BOXES) byId(id).addEventListener("input", () => (desk[id] = byId(id).value));
  byId("marker-form").addEventListener("submit", (event) => {
    event.preventDefault();
    if (event.submitter === byId("condition")) sendText("marker", "Type the condition’s name first.", (label) => ({ command: "marker", label }));
    else sendText("marker", "Type the note first.", (text) => ({ command: "note", text }));
  });
  byId("handover-form").addEventListener("submit", (event) => {
    event.preventDefault();
    sendText("next-person", "Type the next person’s ID first.", (id) => ({ command: "person", id }));
  });
  // Monitors of every release take this marker, and only later ones the `end` command.
  byId("end-condition").addEventListener("click", () => sendCommand({ command: "marker", label: "end" }));
  byId("baseline").addEventListener("click", () => sendCommand({ command: "baseline" }));
  byId("warnings").addEventListener("click", (event) => {
    if (event.target.matches("button")) sendCommand({ command: "baseline" });
  });
  for (const button of byId("override").children) {
    button.addEventListener("click", () => sendCommand({ command: "override", state: button.value || null }));
  }
  addEventListener("keydown", (event) => {
    if (event.target.matches("input") || event.ctrlKey || event.metaKey || event.altKey) return;
    const field = { m: byId("marker"), "/": byId("filter") }[event.key];
    if (field?.offsetParent) {
      event.preventDefault();
      field.focus();
    }
    if (event.key === "Escape" && !byId("back").hidden) byId("back").click();
  });
}
