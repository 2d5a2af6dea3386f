// The screens before and between the tasks. Each has an `element`, and may have `update` and `key`.
import { html, percent, rebuild, setText, showText } from "../ui/dom.js";
import { contactSummary } from "../ui/head-map.js";
import { instructions } from "./instructions.js";
import { button, column, fitPanel, levelCell, levelRow, mainButton, sheet, table } from "../ui/widgets.js";

// Digits still being typed for the last sum must not count as a rating.
const LATE_DIGITS_MS = 1000;
const STEP_NAMES = { practice: "Practice", block: "Block", rest: "Rest" };

export function messageScreen(title, text, ...actions) {
  return { element: sheet("centred", html("h2", {}, title), html("p", { class: "lead" }, text), html("div", { class: "row" }, actions)) };
}

export function fitScreen(view, send) {
  const panel = fitPanel();
  const next = mainButton("Continue", () => send({ type: "continue" }));
  const plan = view.saved_blocks
    ? `${view.saved_blocks} of ${view.planned_blocks} blocks are saved. The session goes on from there.`
    : `Then come ${view.protocol.practice_seconds ? "a short practice, " : ""}${view.protocol.eye_seconds ? "a dot to follow, " : ""}` +
      `a rest and ${view.planned_blocks} task blocks` +
      `${view.protocol.recorded_rests ? " with short rests among them" : ""}: ` +
      `about ${Math.max(1, Math.round(view.total_seconds / 60))} min in all.`;
  const lead = view.follows_task
    ? "This headset is simulated, so there is nothing to adjust. Its signal follows each task’s level, whatever you press."
    : "Put the headset on and sit still. Adjust it until every electrode is good.";
  return {
    element: sheet("split with-signal", panel.map, panel.traces, column(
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
  const review = button("Saved blocks", () => send({ type: "review" }), "quiet");
  const eyebrow = { baseline: "Baseline", eyes: "Eye movements" }[step.kind] ?? `${STEP_NAMES[step.kind]} ${step.number} of ${step.count}`;
  return {
    element: sheet("centred ready", remark, html("p", { class: "eyebrow" }, eyebrow), html("h2", {}, step.task),
      instructions(step, protocol), contact,
      html("div", { class: "start-row" }, button("Check the fit", () => send({ type: "fit" }), "quiet"), start, again, review)),
    update(view) {
      const faulty = !view.problem && view.signal?.faults.some(Boolean);
      showText(remark, view.remark);
      showText(contact, faulty && `Electrodes: ${contactSummary(view.signal)}. Check the fit before you start.`);
      again.hidden = !view.may_practise;
      review.hidden = !view.may_review || view.may_practise;
      start.disabled = view.pause_left > 0 || Boolean(view.problem);
      setText(start.firstChild, view.pause_left > 0 ? `Pause for ${view.pause_left} s` : "Start");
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
      view.doubt && [
        html("p", { class: "note warn", role: "alert" }, `${view.doubt} The model learns from a block only if the task was done.`),
        mainButton("Repeat this block", () => send({ type: "redo", block: view.block })),
        html("p", { class: "muted" }, "Or, if you did try your best, keep it by rating it."),
      ],
      html("h2", {}, "How much mental effort did that take?"),
      html("div", { class: "ratings", role: "group", "aria-label": "Effort from 1 to 9" }, choices),
      html("p", { class: "rating-ends" }, html("span", {}, "1: very little"), html("span", {}, "9: all I had")),
      html("p", { class: "muted" }, "Press a number key, or click.")),
    key(event) {
      if (/^[1-9]$/.test(event.key) && event.timeStamp >= listensFrom) rate(Number(event.key));
    },
  };
}

const unmatchedMarker = ({ marker, count, meant }) =>
  html("li", {}, html("bdi", {}, `“${marker}”`), count > 1 && ` ${count} times`, meant && html("b", {}, ` Did you mean “${meant}”?`));

/** The lab's own software runs the tasks, and its markers label the blocks. */
export function listeningScreen({ protocol, check }, send) {
  const panel = fitPanel();
  const levels = Object.keys(protocol.levels);
  const rows = html("tbody");
  const status = html("p", { class: "lead", role: "status" });
  const remark = html("p", { class: "note" });
  const markers = html("ul");
  const unmatched = html("div", { class: "note unmatched" }, "These markers match no level, and are only recorded:", markers);
  const finish = button(check ? "Finish and check" : "Finish and train", () => send({ type: "finish" }), "primary");
  let lastBlock = null;
  const leaveOut = button("Leave out the last block", (event) => {
    if (event.detail < 2) send({ type: "redo", block: lastBlock }); // a double click must not cost two
  }, "quiet");
  const row = ({ level, marker, count }) => levelRow(level, levels,
    levelCell(level), html("td", { class: "marker", title: marker }, marker), html("td", {}, String(count)));
  return {
    element: sheet("split with-signal", column(panel.map, panel.words), panel.traces, column(
      html("h2", {}, "Run your task"), status, table(["Level", "Starts with", "Saved"], rows),
      html("p", { class: "muted" }, `A block lasts until “${protocol.end_marker}” or the next level marker. ` +
        `Record ${check ? "a baseline, and " : ""}each level at least ${protocol.repetitions} times, in mixed order.`),
      remark, unmatched, html("div", { class: "row" }, finish, leaveOut))),
    update(view) {
      panel.update(view);
      setText(status, view.status);
      showText(remark, view.remark);
      rebuild(rows, view.counts, () => view.counts.map(row));
      rebuild(markers, view.unmatched, () => view.unmatched.map(unmatchedMarker));
      unmatched.hidden = !view.unmatched.length;
      lastBlock = view.last_block;
      leaveOut.hidden = lastBlock == null;
      finish.disabled = !view.may_finish;
    },
  };
}

export function trainingScreen({ title }) {
  const stage = html("p", { class: "muted", role: "status" });
  const bar = html("progress", { max: 1, "aria-label": title });
  return {
    element: sheet("centred", html("h2", {}, title),
      html("p", { class: "lead" }, "All blocks are saved. Keep the headset on to start monitoring afterwards."), bar, stage),
    update({ progress }) {
      if (!progress) return;
      const [doing, share] = progress;
      bar.value = share;
      setText(stage, `${doing} · ${percent(share)}`);
    },
  };
}
