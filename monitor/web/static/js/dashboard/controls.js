// What a person can do on the detail page.
import { byId, setAttribute, setText } from "../ui/dom.js";

const ANSWER_MS = 8000;
let seconds = 120;
let answerTimer = null;

export const shownSeconds = () => seconds;

export function showAnswer(text) {
  setText(byId("answer"), text);
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => setText(byId("answer"), ""), ANSWER_MS);
}

export function showControls(operator, reachable) {
  for (const id of ["marker-form", "condition", "baseline", "override"]) byId(id).hidden = !operator?.commands;
  for (const control of [...byId("marker-form").elements, byId("baseline"), ...byId("override").children]) {
    control.disabled = !reachable;
  }
  const held = operator?.override ? operator.automation : "";
  for (const button of byId("override").children) setAttribute(button, "aria-pressed", button.value === held);
  byId("download").hidden = !operator;
  if (operator) setAttribute(byId("download"), "href", `/readings.csv?operator=${encodeURIComponent(operator.name)}`);
  for (const button of byId("spans").children) {
    setAttribute(button, "aria-pressed", Number(button.dataset.seconds) === seconds);
  }
}

export function wireControls(sendCommand) {
  byId("spans").addEventListener("click", (event) => {
    seconds = Number(event.target.dataset.seconds ?? seconds);
  });
  byId("marker-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const text = byId("marker").value.trim();
    if (event.submitter === byId("condition")) sendCommand({ command: "marker", label: text || "marker" });
    else sendCommand({ command: "note", text: text || "note" });
    byId("marker").value = "";
  });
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
