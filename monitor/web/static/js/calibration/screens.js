// The screens before and between the tasks. Each has an `element`, and may have `update` and `key`.
import { html, percent, rebuild, setText, showText } from "../ui/dom.js";
import { fitScreen, readyScreen } from "../ui/step-screens.js";
import { instructions } from "./instructions.js";
import { button, column, fitPanel, levelCell, levelRow, mainButton, sheet, table } from "../ui/widgets.js";

// Digits still being typed for the last sum must not count as a rating.
const LATE_DIGITS_MS = 1000;
const STEP_NAMES = { practice: "Practice", block: "Block", rest: "Rest" };

/** What is still to come, in words. */
function plan({ protocol, steps_to_come: kinds, saved_blocks: saved, planned_blocks: planned, total_seconds: seconds }) {
  if (saved) return `${saved} of ${planned} blocks are saved. The session goes on from there.`;
  const names = { practice: "a short practice", eyes: "a dot to follow", baseline: "a rest" };
  const blocks = `${planned} task blocks${protocol.recorded_rests ? " with short rests among them" : ""}`;
  const parts = new Intl.ListFormat("en-GB").format([...kinds.map((kind) => names[kind]), blocks]);
  return `Then come ${parts}. The whole session takes about ${Math.max(1, Math.round(seconds / 60))} min.`;
}

export const calibrationFitScreen = (view, send) => fitScreen(view, send, plan(view));

export function calibrationReadyScreen({ step, protocol }, send) {
  const choice = (label, type) => button(label, () => send({ type }), "quiet");
  const [again, review] = [choice("Repeat last practice", "practise"), choice("Saved blocks", "review")];
  const eyes = choice("Repeat the eye step", "eyes");
  const doubt = html("p", { class: "caution", role: "alert" });
  const eyebrow = { baseline: "Baseline", eyes: "Eye movements" }[step.kind] ?? `${STEP_NAMES[step.kind]} ${step.number} of ${step.count}`;
  return readyScreen(send, {
    content: [doubt, html("p", { class: "eyebrow" }, eyebrow), html("h2", {}, step.task), ...instructions(step, protocol)],
    before: choice("Check the fit", "fit"),
    after: [again, review, eyes],
    update(view) {
      again.hidden = !view.may_practise;
      eyes.hidden = !view.may_repeat_eyes;
      eyes.classList.toggle("quiet", !view.eye_doubt);
      showText(doubt, view.may_repeat_eyes && view.eye_doubt && `${view.eye_doubt} It is best to repeat the eye step.`);
      review.hidden = !view.may_review || view.may_practise;
    },
  });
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
