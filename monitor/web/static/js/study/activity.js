// What is going on now: the checks before a recording, a calibration, a run or the report.
import { fitPanel } from "../ui/widgets.js";
import { warningName } from "../dashboard/condition.js";
import { html, rebuild, setText, showText, svg } from "../ui/dom.js";
import { contactSummary, headsetSummary, showAdvice, showHeadMap, withWarnings } from "../ui/head-map.js";
import { ask, button, clock, named, orderList } from "./parts.js";

const CHECK_STATES = { ok: ["✓", "Good"], warn: ["!", "Warning"], stop: ["✕", "Not ready"] };
const GUIDED_PHASES = {
  fit: "Fit the headset. The participant’s screen shows the electrodes.",
  listening: "Run your task. Its markers label the blocks.",
  training: "Working out the result…",
  examining: "Working out the findings…",
  failed: "It gave no model. The participant’s screen says why.",
};
const TITLES = { "check-up": "Check-up", calibration: "Calibrating", check: "Checking the model" };
const ENDED = { "check-up": "Check-up", calibration: "Calibration", check: "Check", recording: "Recording", rating: "NASA-TLX", report: "Report" };

const heading = (title, { person }, ...actions) =>
  html("div", { class: "row heading" }, html("h2", {}, title, person && [" · ", named(person)]), html("span", { class: "spacer" }), ...actions);

/** Asks for the participant's screen while no window shows it. */
function screenNote(desk) {
  return html("div", { class: "note warn row", hidden: true }, "The participant’s screen is not open.", button("Open it", desk.openScreen));
}

function preparation(activity, desk) {
  const fit = fitPanel();
  const [, advice, notes] = fit.words;
  const checks = html("ul", { class: "checks" });
  const record = button("Record", () => desk.act("record", { person: activity.person, day: activity.day }), "primary large");
  const line = ({ name, state, text }) => html("li", { class: state },
    html("span", { role: "img", "aria-label": CHECK_STATES[state][1] }, CHECK_STATES[state][0]), html("b", {}, name), html("p", {}, text));
  return {
    parts: [
      heading(`Before day ${activity.day}`, activity, button("Cancel", () => desk.act("stop")), record),
      html("div", { class: "before" }, fit.map, fit.traces,
        html("div", { class: "column" }, checks, advice, notes, activity.order.length > 0 && orderList(activity.order, () => ""))),
    ],
    update(now) {
      fit.update(now.fit ?? { signal: null, notes: [] });
      rebuild(checks, now.checks, () => now.checks.map(line));
      record.disabled = now.checks.some(({ state }) => state === "stop");
    },
  };
}

/** A check-up, a calibration or its check, which the participant’s screen leads through. */
function guided(activity, desk) {
  const [status, screen] = [html("p", { class: "status", role: "status" }), screenNote(desk)];
  const [bar, problem] = [html("progress", { "aria-label": "Blocks recorded" }), html("p", { class: "note warn" })];
  const stop = button("Stop", () => desk.act("stop"));
  return {
    parts: [heading(TITLES[activity.kind], activity, stop), screen, status, bar, problem],
    update(now, { screen_open: isOpen }) {
      const isOver = ["done", "checked", "findings", "finished"].includes(now.phase);
      const going = now.planned_blocks ? `${now.saved_blocks} of ${now.planned_blocks} blocks are recorded.` : "The participant’s screen leads through the steps.";
      setText(status, !now.phase ? "Connecting to the headset…" : isOver ? now.summary ?? "" : GUIDED_PHASES[now.phase] ?? going);
      status.className = isOver ? "" : "status";
      Object.assign(bar, { max: now.planned_blocks || 1, value: now.saved_blocks ?? 0, hidden: isOver || !now.planned_blocks });
      showText(problem, now.problem ?? now.failure);
      Object.assign(stop, { className: isOver ? "primary large" : "", disabled: now.stopping });
      setText(stop, isOver ? "Finish" : "Stop");
      screen.hidden = isOpen;
    },
  };
}

const has = (names, name) => names.some((one) => one?.toLowerCase() === name.toLowerCase());

const isComplete = ({ order, done, condition, phase }) => order.length > 0 && !condition && phase !== "tlx" && order.every((name) => has(done, name));

const dueAgain = ({ cut, done }) => [...new Set(cut)].filter((name) => !has(done, name));

function runStatus(now) {
  if (now.stopping) return "Closing the recording…";
  if (!now.status) return "Starting…";
  if (now.status === "no_signal" && !now.condition) return "Waiting for the signal…";
  if (now.baseline_remaining != null && (!now.built_in || now.phase === "resting")) {
    return `Rest baseline: ${Math.ceil(now.baseline_remaining)} s to go.${now.built_in ? "" : " Do not start the task yet."}`;
  }
  if (now.condition) return `Block: ${now.condition}`;
  if (now.phase === "tlx") return "The participant is answering the NASA-TLX.";
  if (isComplete(now)) return "Every block is recorded.";
  if (dueAgain(now).length) return `Cut short, and due again: ${dueAgain(now).join(", ")}.`;
  if (now.built_in) return { running: "Practice.", resting: "Rest baseline." }[now.phase] ?? "The participant starts the next step.";
  return now.done.length ? "Between blocks." : "Start the task now.";
}

function recording(activity, desk, { set_up: setUp }) {
  let latest = activity;
  const [time, status] = [html("span", { class: "elapsed" }), html("p", { class: "status", role: "status" })];
  const [order, warnings, screen] = [html("div"), html("ul", { class: "note warn" }), screenNote(desk)];
  const [map, contact, advice] = [svg("svg", { class: "head-map", role: "img" }), html("p", { class: "caption" }), html("ul", { class: "advice" })];
  const dashboard = html("a", { class: "button quiet", target: "_blank", rel: "noreferrer" }, "Dashboard");
  const early = {
    title: "Stop before the end?",
    text: "All that is recorded is kept, and the day can be resumed. A block or a rating that is under way stays unfinished.",
    yes: "Stop recording",
  };
  const isUnderWay = () => (latest.order.length ? !isComplete(latest) : latest.phase === "tlx");
  const stop = button("Stop", () => (isUnderWay() ? ask(early, () => desk.request("stop")) : desk.act("stop")));
  const note = html("input", { "aria-label": "Note", placeholder: "Note, such as: sneezed", required: true, maxlength: 200, autocomplete: "off" });
  const noted = html("span", { class: "muted", role: "status" });
  const submit = async (event) => {
    event.preventDefault();
    if (await desk.act("note", { text: note.value })) return;
    note.value = "";
    setText(noted, `Noted at ${clock(latest.elapsed ?? 0)}.`);
  };
  return {
    parts: [
      heading(`Recording day ${activity.day}`, activity, time, dashboard, stop),
      html("div", { class: "during" }, html("div", {}, map, contact),
        html("div", { class: "column" }, status, order, screen, warnings, advice,
          html("form", { class: "row add", submit }, note, html("button", { type: "submit" }, "Add note"), noted))),
    ],
    update(now, { screen_open: isOpen }) {
      latest = now;
      const signal = withWarnings(now.signal, now.doubts);
      const live = Boolean(signal) && now.status !== "no_signal";
      const texts = [["no_signal", "poor_signal"].includes(now.status) && now.reason, now.remark, ...now.warnings,
        ...now.doubts.map((doubt) => `${warningName(doubt)}: trust the index less.`)].filter(Boolean);
      const stateOf = (name) => (has([now.condition], name) ? "now" : has(now.done, name) ? "done" : "");
      setText(time, clock(now.elapsed ?? 0));
      setText(status, runStatus(now));
      rebuild(order, now.order.map(stateOf), () => [orderList(now.order, stateOf)]);
      rebuild(warnings, texts, () => texts.map((text) => html("li", {}, text)));
      warnings.hidden = !texts.length;
      showHeadMap(map, signal, now.layout, live);
      showAdvice(advice, signal, live);
      advice.hidden = !advice.children.length;
      setText(contact, live ? `${contactSummary(signal)}. ${headsetSummary(signal)}` : "No signal");
      Object.assign(dashboard, { href: now.dashboard ?? "", hidden: !now.dashboard });
      Object.assign(stop, { className: isComplete(now) ? "primary large" : "large", disabled: now.stopping });
      screen.hidden = isOpen || !(now.built_in || setUp.tlx || setUp.isa_every_seconds);
    },
  };
}

function rating(activity, desk) {
  const screen = screenNote(desk);
  return {
    parts: [
      heading("NASA-TLX", activity, button("Cancel", () => desk.act("stop")), button("Go without it", () => desk.act("skip"))),
      screen,
      html("p", { class: "status" }, "The participant’s screen asks about the last block that they finished: ", named(activity.condition), "."),
    ],
    update: (_, { screen_open: isOpen }) => (screen.hidden = isOpen),
  };
}

function report(activity, desk) {
  const [status, bar] = [html("p", { class: "muted" }), html("progress", { max: 1, "aria-label": "Report" })];
  return {
    parts: [heading("Making the report", activity, button("Stop", () => desk.act("stop"))), status, bar],
    update(now) {
      setText(status, now.doing);
      bar.value = now.share;
    },
  };
}

const PANELS = { preparation, "check-up": guided, calibration: guided, check: guided, recording, rating, report };
let panel = null;

export function showActivity(element, state, desk) {
  const { activity } = state;
  element.hidden = !activity;
  element.dataset.kind = activity?.kind ?? "";
  rebuild(element, [activity?.kind, activity?.person, activity?.day], () => {
    panel = activity && { kind: activity.kind, ...PANELS[activity.kind](activity, desk, state.overview) };
    if (panel) scrollTo(0, 0);
    return panel?.parts ?? [];
  });
  // The panel of the activity before stays while one of its buttons is pressed.
  if (activity && panel?.kind === activity.kind) panel.update(activity, state);
}

/** How the last activity ended. Checks that were cancelled need no word. */
export function showOutcome(element, outcome) {
  const title = ENDED[outcome?.kind] ?? (outcome?.failure && "Checks");
  element.hidden = !title;
  if (!title) return;
  const usual = { recording: "The run is saved.", rating: "It is still open.", report: "It is ready." }[outcome.kind] ?? "Stopped before a result.";
  element.classList.toggle("failed", Boolean(outcome.failure));
  rebuild(element, outcome, () =>
    [html("b", {}, title, outcome.person && [" of ", named(outcome.person)], ": "), outcome.failure ?? outcome.summary ?? usual]);
}
