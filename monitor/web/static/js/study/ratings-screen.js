// The participant's screen beside a lab's own task: the rest, ISA during a block, NASA-TLX after it.
import { byId, html } from "../ui/dom.js";
import { isaPanel } from "../ui/isa.js";
import { tlxForm } from "../ui/tlx.js";
import { Stage } from "../ui/stage.js";

const MESSAGES = {
  waiting: ["Please wait", "The experimenter will tell you what comes next."],
  resting: ["Rest", "Sit still, with your eyes open, until this message goes."],
  recording: ["", "Go on with the task. Any question will appear here."],
};

/** Returns the function that shows a view. `answer` takes a question's number and its values. */
export function ratingsScreen(answer) {
  const stage = new Stage(byId("stage"));
  const isa = isaPanel();
  let asked = null;
  const screen = (...children) => ({ element: html("section", { class: "card sheet centred" }, ...children), key: isa.key });

  return (view) => {
    const [title, text] = MESSAGES[view.phase];
    if (view.tlx) {
      stage.show(`tlx ${view.tlx}`, () =>
        screen(html("h2", {}, "How was the block that you last finished?"), tlxForm((values) => answer(view.tlx, values)), isa.element));
    } else {
      stage.show(view.phase, () => screen(title ? html("h2", {}, title) : null, html("p", { class: "lead" }, text), isa.element));
    }
    isa.element.hidden = !view.isa;
    if (view.isa === asked) return;
    asked = view.isa;
    if (asked) isa.ask((rating) => answer(view.isa, { isa: rating }));
    else isa.withdraw();
  };
}
