// What to do in the coming step, in words and by example.
import { html } from "../ui/dom.js";
import { multitaskInstructions } from "../multitask/instructions.js";
import { restInstructions } from "../ui/step-screens.js";
import { kbd, places } from "../ui/widgets.js";

const ITEMS = { verbal: ["X", "B", "H", "M", "R"], spatial: ["top", "right", "lower-right", "lower-left", "left"] };
// Places in ITEMS. The fifth of each row is the only match.
const EXAMPLES = [[1, 2, 3, 4, 0, 2], [1, 2, 3, 4, 4, 2], [1, 2, 3, 4, 3, 2], [1, 2, 3, 4, 2, 0]];
const MATCH_AT = 4;
const HOW_FAR = ["", "just before it", "two before it", "three before it"];

const lead = (...text) => html("p", { class: "lead" }, text);

export function rule(task, n) {
  if (n === 0) return task === "verbal" ? "Is the letter an X?" : "Is the square at the top?";
  return `${task === "verbal" ? "Is the letter the same" : "Is the square in the same place"} as the one ${HOW_FAR[n]}?`;
}

function nBack(task, n) {
  const example = EXAMPLES[n].map((item, place) => {
    const role = place === MATCH_AT ? "target" : place === MATCH_AT - n ? "source" : null;
    const shown = task === "verbal" ? ITEMS.verbal[item] : places(ITEMS.spatial[item]);
    return html("li", { class: role }, html("div", { class: "item" }, shown), role === "target" ? "match" : "no");
  });
  return [
    lead(`${task === "verbal" ? "Letters appear" : "Squares light up"} one at a time.`, html("br"), rule(task, n)),
    html("ol", { class: "example", "aria-label": "An example" }, example),
    html("p", { class: "keys" },
      html("span", {}, kbd("F"), " or ", kbd("←"), " no match"), html("span", {}, kbd("J"), " or ", kbd("→"), " match")),
    html("p", { class: "muted" }, "Answer every time, quickly and carefully. Keep your head and jaw still."),
  ];
}

function subtraction(step, dots) {
  const task = step
    ? `A number appears. In your head, subtract ${step} from it again and again: 900, ${900 - step}, ${900 - 2 * step}… ` +
      "When asked, type the number you have reached."
    : "Relax and calculate nothing. When a number appears, just type it.";
  const eyes = dots ? "Let your eyes follow the drifting dots." : "Keep your eyes on the middle of the screen.";
  return [lead(task), html("p", { class: "muted" }, `${eyes} Do not move your lips.`)];
}

export function instructions({ kind, level }, protocol) {
  if (kind === "baseline" || kind === "rest") {
    const seconds = kind === "rest" ? protocol.recorded_rest_seconds : protocol.baseline_seconds;
    return restInstructions(`${Math.round(seconds)} seconds`);
  }
  if (kind === "eyes") {
    return [
      lead("A dot jumps from side to side, then up and down. Follow it with your eyes, and keep your head still."),
      lead("Then blink once each time you read “Blink”."),
      html("p", { class: "muted" }, `This takes ${Math.round(protocol.eye_seconds)} seconds. It shows the model what your eye movements ` +
        "look like, so that it does not take them for workload. A large window works best."),
    ];
  }
  if (protocol.task === "multitask") return [lead("Do both tasks at once. Keep your head and jaw still."), multitaskInstructions()];
  const difficulty = protocol.levels[level];
  return protocol.task === "subtraction" ? subtraction(difficulty, protocol.drifting_dots) : nBack(protocol.task, difficulty);
}
