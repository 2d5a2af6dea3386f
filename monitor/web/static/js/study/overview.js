// The table of participants, the form that adds one, and the report.
import { html } from "../ui/dom.js";
import { button, dateAndTime, named, pill, select, table } from "./parts.js";

const MODEL = { ready: ["done", "Ready"], begun: ["begun", "Begun"], none: ["open", "–"] };

export function tally(people) {
  const counted = people.filter((person) => !person.excluded);
  const excluded = people.length - counted.length;
  if (!people.length) return "";
  return `${counted.filter((person) => !person.next).length} of ${counted.length} finished${excluded ? `, ${excluded} excluded` : ""}`;
}

function nextLabel({ next, model }) {
  if (next.action === "calibrate") return model === "begun" ? "Resume calibration" : "Calibrate";
  if (next.action === "rate") return "Ask the NASA-TLX";
  if (next.action === "check") return "Check the model";
  return `${next.resumes ? "Resume" : "Prepare"} day ${next.day}`;
}

function dayCell(day) {
  if (!day) return null;
  const begun = day.planned ? `${day.done} of ${day.planned}` : "Begun";
  if (day.state === "done" && day.done < day.planned) return html("span", { class: "pill short", title: "Finished without the rest" }, begun);
  return pill(day.state, { done: "Done", begun, open: "–" }[day.state]);
}

export function peopleTable({ people, set_up: setUp }, { chosen, busy, active }, desk) {
  if (!people.length) return html("p", { class: "muted" }, "Nobody yet. Add the first participant by an ID that is not their name.");
  const days = [...new Set(people.flatMap((person) => person.days.map((day) => day.number)))].sort((a, b) => a - b);
  const hasModels = setUp.protocol !== "none";
  const nextCell = (person) => {
    if (person.id === active) return pill("now", "In progress");
    if (!person.next) return html("span", { class: "muted" }, person.excluded ? "Excluded" : "Finished");
    const step = (action, label, kind) =>
      html("button", { type: "button", class: kind, disabled: busy, click: () => desk.act(action, { person: person.id, day: person.next.day }) }, label);
    const isNew = person.id === chosen && person.next.action === "calibrate" && person.model === "none";
    return [isNew && step("checkup", "Check-up first", "quiet before-next"), step(person.next.action, nextLabel(person), person.id === chosen && "primary")];
  };
  const row = (person) => html("tr", { class: person.excluded && "excluded", "aria-current": person.id === chosen && "true" },
    html("th", { scope: "row" }, button([named(person.id), person.group && html("small", {}, named(person.group))], () => desk.choose(person.id), "quiet")),
    hasModels && html("td", { class: "model" }, pill(...MODEL[person.model])),
    days.map((number) => html("td", {}, dayCell(person.days.find((day) => day.number === number)))),
    html("td", {}, nextCell(person)));
  return table("people", ["ID", ...(hasModels ? ["Model"] : []), ...days.map((day) => `Day ${day}`), "Next"], people.map(row));
}

export function addForm({ is_set_up: isSetUp, set_up: { groups } }, desk, openSetUp) {
  if (!isSetUp) {
    return html("div", { class: "note row" }, "This folder has no set-up yet. It needs one to record.", button("Set it up", openSetUp));
  }
  const id = html("input", { "aria-label": "New participant’s ID", placeholder: "New ID, such as p01", required: true, maxlength: 64, autocomplete: "off" });
  const group = select({ "aria-label": "Group" }, [["", "Smallest group"], ...groups.map(({ name }) => [name, name])], "");
  const submit = async (event) => {
    event.preventDefault();
    const person = id.value.trim();
    if (await desk.act("add", { person, group: group.value || null })) return;
    id.value = "";
    desk.choose(person);
  };
  return html("form", { class: "row add", submit }, id, groups.length > 0 && group, html("button", { type: "submit" }, "Add"));
}

export function reportPanel({ report, people }, busy, desk) {
  const hasRuns = people.some((person) => person.days.some((day) => day.has_runs));
  const address = (name) => `/results/${name.split("/").map(encodeURIComponent).join("/")}`;
  const download = (name) => html("a", { href: address(name), download: true }, name);
  const [tables, figures] = [/^[^/]+\.csv$/, /\//].map((kind) => report?.files.filter((name) => kind.test(name)) ?? []);
  const about = report ? `Made ${dateAndTime(report.made)}.${report.is_stale ? " The study has changed since." : ""}`
    : hasRuns ? "Tables, tests and figures of all that is recorded." : "It can be made once a run is recorded.";
  return [
    html("div", { class: "row heading" }, html("h2", {}, "Report"), html("span", { class: "muted" }, about)),
    html("div", { class: "row" },
      report && html("a", { class: "button", href: address("report.html"), target: "_blank" }, "Open the report"),
      html("button", { type: "button", disabled: busy || !hasRuns, click: () => desk.act("report") }, report ? "Make it again" : "Make the report")),
    html("p", { class: "row files", hidden: !tables.length }, tables.map(download)),
    html("details", { hidden: !figures.length }, html("summary", {}, "Figures"), html("p", { class: "row files" }, figures.map(download))),
  ];
}
