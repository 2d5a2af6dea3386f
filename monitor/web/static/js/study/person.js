// One participant: the model, each day's plan, and each run with its timeline and warnings.
import { html, percent } from "../ui/dom.js";
import { ask, button, clock, dateAndTime, named, orderList, pill, select, table } from "./parts.js";
import { timeline } from "./timeline.js";

const figure = (value, digits) => (value == null ? "–" : value.toFixed(digits));
const warnings = (texts) => texts.length > 0 && html("ul", { class: "note warn" }, texts.map((text) => html("li", {}, text)));

/** Excludes or restores `what`: a person, with a run, with a block's start. */
function exclusionButton(scope, what, exclusion, desk) {
  if (exclusion && exclusion.scope !== scope) return null;
  const label = (verb) => ({ type: "button", class: "quiet", "aria-label": `${verb} ${what.condition ?? `this ${scope}`}` });
  if (exclusion) {
    const { person, run, start, condition } = exclusion;
    return html("button", { ...label("Restore"), click: () => desk.act("restore", { person, run, start, condition }) }, "Restore");
  }
  const question = {
    title: `Exclude ${{ person: what.person, run: "this run", block: `this block of ${what.condition}` }[scope]}?`,
    text: "Nothing is deleted. The report leaves it out and gives your reason, until you restore it.",
    yes: "Exclude",
    needsReason: true,
  };
  return html("button", { ...label("Exclude"), click: () => ask(question, (text) => desk.request("exclude", { ...what, text })) }, "Exclude");
}

const reasonNote = (exclusion, scope) =>
  exclusion?.scope === scope && html("p", { class: "note" }, "Excluded: ", named(exclusion.reason));

function blockRow(block, what, desk) {
  const { condition, start, exclusion } = block;
  return html("tr", { class: !block.counts && "excluded" },
    html("th", { scope: "row" }, named(condition), block.cut && pill("warn", "cut short"),
      block.aid && html("small", {}, `Aid: ${block.aid}${block.aided ? `, ${percent(block.aided)}` : ""}`),
      !exclusion && !block.counts && html("small", {}, "Left out of the report"),
      exclusion?.scope === "block" && html("small", {}, "Excluded: ", named(exclusion.reason))),
    [clock(block.seconds), percent(block.valid), figure(block.index, 2), figure(block.isa, 1), figure(block.tlx, 0)]
      .map((text) => html("td", {}, text)),
    html("td", {}, exclusionButton("block", { ...what, start, condition }, exclusion, desk)));
}

function runView(run, person, desk) {
  const what = { person, run: run.name };
  return html("article", { class: "run" },
    html("div", { class: "row" },
      html("h4", { title: run.name }, run.started ? dateAndTime(run.started) : named(run.name)),
      html("span", { class: "muted" }, `${clock(run.seconds)} min`),
      run.simulated && pill("", "Simulated"),
      html("span", { class: "run-actions" },
        html("a", { class: "button quiet", href: `/review?${new URLSearchParams({ run: run.name })}`, target: "_blank" }, "Review"),
        exclusionButton("run", what, run.exclusion, desk))),
    reasonNote(run.exclusion, "run"),
    warnings(run.warnings),
    run.timeline.length > 0 && timeline(run),
    run.blocks.length > 0 && html("div", { class: "scrolls" },
      table("blocks", ["Block", "Length", "Usable", "Index", "ISA", "TLX", ""], run.blocks.map((block) => blockRow(block, what, desk)))),
    run.notes.map(({ at, text }) => html("p", { class: "muted" }, `Note at ${clock(at)}: `, named(text))));
}

function dayView(day, person, { protocol }, action, desk) {
  const fields = { person: person.id, day: day.number };
  const canRecord = protocol === "none" || person.model === "ready";
  const stateOf = (name) => (day.remaining.includes(name) ? "" : day.missing.includes(name) ? "lacking" : "done");
  // A day with no run is given up when someone drops out, so that nobody waits for them.
  const canFinish = !day.finished && (day.runs.length > 0 || day.number === person.next?.day);
  const question = {
    title: `Finish day ${day.number} as it is?`,
    text: `The table then moves on${day.remaining.length ? `, without ${day.remaining.join(", ")}` : ""}. A run can still be added.`,
    yes: "Finish the day",
  };
  return html("section", { class: "day" },
    html("div", { class: "row" },
      html("h3", {}, `Day ${day.number}`),
      day.finished && (day.missing.length ? pill("short", "Ended") : pill("done", "Done")),
      day.checked && day.number > 1 && pill("", "Model checked"),
      html("span", { class: "spacer" }),
      canFinish && action("Finish the day", () => ask(question, () => desk.request("finish_day", fields))),
      day.number > 1 && !day.finished && person.model === "ready" && action("Check", () => desk.act("check", fields)),
      canRecord && action(day.finished ? "Add a run" : "Prepare", () => desk.act("prepare", fields))),
    day.order.length > 0 && orderList(day.order.map(({ name }) => name), stateOf, (place) => protocol !== "none" && day.order[place].aid),
    warnings(day.other_order ? [`The recorded order differs from the plan: ${day.other_order.join(", ")}.`] : []),
    day.runs.map((run) => runView(run, person.id, desk)));
}

function modelView({ id, model_facts: facts, next, days }, action, desk) {
  const day = next?.day ?? days.at(-1).number;
  const label = !facts ? "Calibrate" : facts.failed ? "Calibrate again" : "Add a session";
  return html("section", { class: "day" },
    html("div", { class: "row" },
      html("h3", {}, "Model"),
      facts && pill(facts.failed ? "warn" : "done", facts.verdict),
      html("span", { class: "spacer" }),
      action(label, () => desk.act("calibrate", { person: id, day }))),
    facts ? html("details", { open: facts.failed }, html("summary", {}, "What the verdict rests on"), html("p", { class: "muted" }, facts.summary))
      : html("p", { class: "muted" }, "Not calibrated yet. The check-up first shows, in a minute, whether the headset reads their EEG."));
}

function partnerView({ id, partner, partners }, desk) {
  const change = ({ target }) => desk.act("partner", { person: id, partner: target.value });
  const choices = [...(partner ? [] : [["", "nobody"]]), ...partners.map((other) => [other, other])];
  return html("label", { class: "row muted" }, "Their aid copies", select({ change }, choices, partner ?? ""));
}

export function personPanel(person, setUp, busy, desk) {
  if (!person) return [html("p", { class: "muted" }, "Choose a participant to see their plan and their runs.")];
  const action = (label, click) => !person.excluded && html("button", { type: "button", disabled: busy, click }, label);
  const hasData = person.model !== "none" || person.days.some((day) => day.runs.length);
  return [
    html("div", { class: "row heading" },
      html("h2", {}, named(person.id)),
      person.group && pill("", named(person.group)),
      html("span", { class: "spacer" }),
      action("Check-up", () => desk.act("checkup", { person: person.id, day: person.next?.day ?? 1 })),
      !hasData && button("Remove", () => desk.act("remove", { person: person.id }), "quiet"),
      exclusionButton("person", { person: person.id }, person.exclusion, desk)),
    reasonNote(person.exclusion, "person"),
    person.partners.length > 0 && partnerView(person, desk),
    setUp.protocol !== "none" && modelView(person, action, desk),
    ...person.days.map((day) => dayView(day, person, setUp, action, desk)),
  ].filter(Boolean);
}
