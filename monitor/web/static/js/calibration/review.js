// The saved blocks, to correct a rating or to do a block again.
import { html, rebuild, showText } from "../ui/dom.js";
import { button, levelCell, levelRow, mainButton, sheet, table } from "../ui/widgets.js";

function effortChoice({ block, effort }, number, send) {
  const options = Array.from({ length: 9 }, (_, place) => html("option", { selected: place + 1 === effort }, String(place + 1)));
  const change = (event) => send({ type: "rate", block, effort: Number(event.target.value) });
  return html("select", { "aria-label": `Effort of block ${number}`, change }, options);
}

export function reviewScreen({ protocol }, send) {
  const levels = Object.keys(protocol.levels);
  const rows = html("tbody");
  const remark = html("p", { class: "note warn", role: "alert" });
  const row = (saved, place) => levelRow(saved.level, levels,
    levelCell(saved.trials ? `${place + 1}. ${saved.level}` : saved.task, saved.trials > 0 && saved.task),
    html("td", {}, saved.doubt && html("span", { class: "pill warn", title: saved.doubt }, "guessed?"),
      saved.trials ? ` ${saved.right} of ${saved.trials}` : "–"),
    html("td", {}, saved.effort ? effortChoice(saved, place + 1, send) : "–"),
    html("td", {}, button("Redo", () => send({ type: "redo", block: saved.block }))));
  return {
    element: sheet("review", html("h2", {}, "Saved blocks"),
      html("p", { class: "muted" }, "Correct a rating, or do a block again. Its first try stays on disk, unused."),
      remark, table(["Block", "Right", "Effort", ""], rows),
      html("div", { class: "row" }, mainButton("Go on", () => send({ type: "continue" })))),
    update(view) {
      showText(remark, view.remark);
      rebuild(rows, view.blocks.map(({ block }) => block), () => view.blocks.map(row));
    },
  };
}
