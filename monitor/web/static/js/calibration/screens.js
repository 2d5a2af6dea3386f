// The screens before and between the tasks. Each has an `element`, and may have `update` and `key`.
import { html, percent, rebuild, setText, showText } from "../dom.js";
import { contactSummary } from "../head-map.js";
import { toneOf } from "../levels.js";
import { instructions } from "./instructions.js";
import { button, column, fitPanel, mainButton, sheet } from "./parts.js";

// Digits still being typed for the last sum must not count as a rating.
const LATE_DIGITS_MS = 1000;

export function messageScreen(title, text, ...actions) {
  return { element: sheet("centred", html("h2", {}, title), html("p", { class: "lead" }, text), html("div", { class: "row" }, actions)) };
}

export function fitScreen(view, send) {
  const panel = fitPanel();
  const next = mainButton("Continue", () => send({ type: "continue" }));
  const plan = view.saved_blocks
    ? `${view.saved_blocks} of ${view.planned_blocks} blocks are saved. The session goes on from there.`
    : `Then come ${view.protocol.practice_seconds ? "a short practice, " : ""}a rest and ${view.planned_blocks} task blocks: ` +
      `about ${Math.max(1, Math.round(view.total_seconds / 60))} min in all.`;
  const lead = view.simulated
    ? "This headset is simulated, so there is nothing to adjust. Its signal follows each task’s level, whatever you press."
    : "Put the headset on and sit still. Adjust it until every electrode is good.";
  return {
    element: sheet("split", panel.map, column(
      html("h2", {}, "Check the fit"), html("p", { class: "lead" }, lead), panel.words,
      html("p", { class: "muted" }, plan), html("div", { class: "row" }, next))),
    update(view) {
      panel.update(view);
      next.disabled = !view.signal || Boolean(view.problem);
      setText(next.firstChild, view.signal?.faults.some(Boolean) ? "Continue anyway" : "Continue");
    },
  };
}

export function readyScreen({ step, protocol }, send) {
  const start = mainButton("Start", () => send({ type: "start" }));
  const remark = html("p", { class: "note", role: "status" });
  const contact = html("p", { class: "note warn" });
  const again = button("Repeat last practice", () => send({ type: "practise" }), "quiet");
  const eyebrow = step.kind === "baseline" ? "Baseline" : `${step.kind === "block" ? "Block" : "Practice"} ${step.number} of ${step.count}`;
  return {
    element: sheet("centred ready", remark, html("p", { class: "eyebrow" }, eyebrow), html("h2", {}, step.task),
      instructions(step, protocol), contact,
      html("div", { class: "start-row" }, button("Check the fit", () => send({ type: "fit" }), "quiet"), start, again)),
    update(view) {
      const faulty = !view.problem && view.signal?.faults.some(Boolean);
      showText(remark, view.remark);
      showText(contact, faulty && `Electrodes: ${contactSummary(view.signal)}. Check the fit before you start.`);
      again.hidden = !view.may_practise;
      start.disabled = view.rest_left > 0 || Boolean(view.problem);
      setText(start.firstChild, view.rest_left > 0 ? `Rest for ${view.rest_left} s` : "Start");
    },
  };
}

export function ratingScreen(view, send) {
  const listensFrom = performance.now() + (view.protocol.task === "subtraction" ? LATE_DIGITS_MS : 0);
  const rate = (effort) => send({ type: "rate", effort });
  const choices = Array.from({ length: 9 }, (_, place) => button(String(place + 1), () => rate(place + 1)));
  return {
    element: sheet("centred",
      html("p", { class: "eyebrow" }, `Block ${view.saved_blocks} of ${view.planned_blocks} is saved`),
      html("h2", {}, "How much mental effort did that take?"),
      html("div", { class: "ratings", role: "group", "aria-label": "Effort from 1 to 9" }, choices),
      html("p", { class: "rating-ends" }, html("span", {}, "1: very little"), html("span", {}, "9: all I had")),
      html("p", { class: "muted" }, "Press a number key, or click.")),
    key(event) {
      if (/^[1-9]$/.test(event.key) && event.timeStamp >= listensFrom) rate(Number(event.key));
    },
  };
}

/** The lab's own software runs the tasks, and its markers label the blocks. */
export function listeningScreen({ protocol }, send) {
  const panel = fitPanel();
  const levels = Object.keys(protocol.levels);
  const rows = html("tbody");
  const status = html("p", { class: "lead", role: "status" });
  const remark = html("p", { class: "note" });
  const finish = button("Finish and train", () => send({ type: "finish" }), "primary");
  const heads = ["Level", "Starts with", "Blocks saved"].map((name) => html("th", { scope: "col" }, name));
  const row = ({ level, marker, count }) => html("tr", { "data-tone": toneOf(level, levels) },
    html("th", { scope: "row" }, level), html("td", {}, marker), html("td", {}, String(count)));
  return {
    element: sheet("split", column(panel.map, panel.words), column(
      html("h2", {}, "Run your task"), status, html("table", {}, html("thead", {}, html("tr", {}, heads)), rows),
      html("p", { class: "muted" }, `A block lasts until “${protocol.end_marker}” or the next level’s marker. ` +
        `Record each level at least ${protocol.repetitions} times, in mixed order.`),
      remark, html("div", { class: "row" }, finish))),
    update(view) {
      panel.update(view);
      setText(status, view.status);
      showText(remark, view.remark);
      rebuild(rows, view.counts, () => view.counts.map(row));
      finish.disabled = !view.may_finish;
    },
  };
}

export function trainingScreen() {
  const stage = html("p", { class: "muted", role: "status" });
  const bar = html("progress", { max: 1, "aria-label": "Training" });
  return {
    element: sheet("centred", html("h2", {}, "Training the model"),
      html("p", { class: "lead" }, "All blocks are saved. Keep the headset on to start monitoring afterwards."), bar, stage),
    update({ progress: [doing, share] }) {
      bar.value = share;
      setText(stage, `${doing} · ${percent(share)}`);
    },
  };
}
