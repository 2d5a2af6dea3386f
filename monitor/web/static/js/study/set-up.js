// The form for what is the same for all participants. It becomes the top of study.toml.
import { html, showText } from "../ui/dom.js";
import { button, select } from "./parts.js";

const SOURCES = [
  ["lsl", "Any EEG stream on LSL"], ["cortex", "Emotiv Cortex"], ["brainflow:cyton", "OpenBCI Cyton"], ["sim:epoc", "Simulated, to try things out"],
];
const AIDS = [
  ["adaptive", "Adaptive: by their own EEG"], ["off", "Off"], ["always", "Always on"], ["yoked", "Yoked to a partner"],
  ["random", "Random, as much as a partner"], ["inverted", "Inverted"],
];
const DIFFICULTIES = [["easy", "Easy"], ["medium", "Medium"], ["hard", "Hard"]];
const TASKS = [["markers", "My own, which sends LSL markers"], ["multitask", "The built-in multitask"]];
const NUMBERS = ["days", "baseline_seconds", "isa_every_seconds", "block_seconds", "practice_seconds", "pause_seconds"];

const field = (label, control, hint, only) =>
  html("div", { class: "field", "data-only": only }, html("label", { class: "field" }, label, control), hint && html("small", {}, hint));

const part = (title, about, ...children) =>
  html("section", { class: "card part" }, html("div", {}, html("h3", {}, title), html("p", { class: "muted" }, about)), html("div", { class: "fields" }, ...children));

const suggestions = (id, choices) => html("datalist", { id }, choices.map(([value, label]) => html("option", { value }, label)));

/** A list of rows that can grow. `controls(item)` makes a row's controls, each named for its key. */
function rows(noun, items, blank, controls) {
  const list = html("ul", { class: "rows" });
  const add = (item) => {
    const name = html("input", { "data-key": "name", "aria-label": `${noun}’s name`, placeholder: "Name", value: item.name, required: true, maxlength: 64 });
    const row = html("li", { class: "row" }, name, controls(item), button("Remove", () => row.remove(), "quiet"));
    list.append(row);
    return name;
  };
  items.forEach(add);
  return {
    element: html("div", { class: "wide column" }, list, html("div", {}, button(`Add a ${noun.toLowerCase()}`, () => add(blank).focus()))),
    values: () => [...list.children].map((row) =>
      Object.fromEntries([...row.querySelectorAll("[data-key]")].map((one) => [one.dataset.key, one.value.trim() || null]))),
  };
}

export function setUpForm({ set_up: stored, protocols, people, is_set_up: isSetUp }, desk, close) {
  const text = (name, value, more) => html("input", { name, value, autocomplete: "off", ...more });
  const number = (name, min) => html("input", { name, type: "number", value: stored[name], min, step: name === "days" ? 1 : "any", required: true });
  const blank = { name: "", aid: null, difficulty: "medium" };
  const isNew = !isSetUp && !people.length;
  const conditions = rows("Condition", isNew ? [blank, blank] : stored.conditions, blank, (item) => [
    select({ "data-key": "difficulty", "data-only": "multitask", "aria-label": "Difficulty" }, DIFFICULTIES, item.difficulty),
    select({ "data-key": "aid", "aria-label": "Condition’s aid" }, [["", "Aid as the group, or adaptive"], ...AIDS], item.aid ?? ""),
  ]);
  const groups = rows("Group", stored.groups, { name: "", aid: "adaptive" }, (item) =>
    [select({ "data-key": "aid", "aria-label": "Group’s aid" }, AIDS, item.aid)]);
  const refusal = html("p", { class: "note warn", role: "alert", hidden: true });

  function valueOf(key, typed) {
    if (NUMBERS.includes(key)) return Number(typed);
    if (key !== "ignore") return typed || null;
    // A pattern that was typed into study.toml may hold a comma.
    return typed === stored.ignore.join(", ") ? stored.ignore : typed.split(",").map((pattern) => pattern.trim()).filter(Boolean);
  }

  async function submit(event) {
    event.preventDefault();
    const given = Object.fromEntries([...new FormData(form)].map(([key, value]) => [key, value.trim()]));
    const values = {
      ...Object.fromEntries(Object.entries(given).map(([key, value]) => [key, valueOf(key, value)])),
      tlx: "tlx" in given,
      conditions: conditions.values(),
      groups: groups.values(),
    };
    showText(refusal, await desk.request("set_up", { set_up: values, shown: stored }));
    if (refusal.hidden) close();
  }

  /** The other task's fields are disabled as well as hidden, or an invalid one would stop the form without a word. */
  function change() {
    form.dataset.task = form.elements.task.value;
    for (const input of form.querySelectorAll("[data-only] input")) input.disabled = input.closest("[data-only]").dataset.only !== form.dataset.task;
  }

  const form = html("form", { submit, change },
    html("h2", {}, "Set up the study"),
    part("Headset", "Where the EEG comes from, and how each participant’s model is made.",
      field("Source", text("source", stored.source, { list: "sources", required: true }), "lsl, lsl:NAME, cortex, brainflow:BOARD, or sim:epoc to try it out."),
      field("Calibration protocol", text("protocol", stored.protocol, { list: "protocols", required: true }),
        `${protocols.join(", ")}, or a TOML file in the folder. With none there is no model.`),
      suggestions("sources", SOURCES), suggestions("protocols", [...protocols, "none"].map((name) => [name, name]))),
    part("Task", "Each run begins with a rest. Then comes one block of each condition.",
      field("Task", select({ name: "task" }, TASKS, stored.task)),
      field("Days", number("days", 1)),
      field("Marker stream", text("markers", stored.markers, { placeholder: "TaskMarkers" }), "It sends a condition’s name, and then end.", "markers"),
      field("Markers to ignore", text("ignore", stored.ignore.join(", "), { placeholder: "stimulus*, response*" }), "Those of single trials. * matches anything.", "markers"),
      field("Block, in seconds", number("block_seconds", 12), null, "multitask"),
      field("Practice, in seconds", number("practice_seconds", 0), null, "multitask"),
      field("Least pause, in seconds", number("pause_seconds", 0), null, "multitask"),
      field("Rest baseline, in seconds", number("baseline_seconds", 4))),
    part("Conditions", "Everyone does them all, in an order from a balanced Latin square.", conditions.element),
    part("Groups", "Optional. Each participant is in one, and gets its aid where a condition has none.", groups.element),
    part("Ratings", "Asked on the participant’s screen.",
      field("ISA every so many seconds", number("isa_every_seconds", 0), "From 1 to 5, during a block. 0 asks none."),
      html("label", { class: "row choice" }, html("input", { type: "checkbox", name: "tlx", checked: stored.tlx }), "Raw NASA-TLX after each block")),
    refusal,
    html("div", { class: "row" },
      html("button", { type: "submit", class: "primary large" }, "Save the set-up"),
      !isNew && button("Cancel", close, "large"),
      people.length > 0 && html("span", { class: "muted" }, "Other conditions, groups or days give new orders for the days that have no run yet.")));
  change();
  return form;
}
