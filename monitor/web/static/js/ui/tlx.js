// Raw NASA-TLX: six scales from 0 to 100 in steps of 5, with no pairwise weighting.
import { html } from "./dom.js";

const LOW_TO_HIGH = ["Very low", "Very high"];
const SCALES = [
  ["tlx_mental", "Mental demand", "How much thinking, watching and deciding did the task need?", LOW_TO_HIGH],
  ["tlx_physical", "Physical demand", "How much physical activity did the task need?", LOW_TO_HIGH],
  ["tlx_temporal", "Temporal demand", "How much time pressure did you feel?", LOW_TO_HIGH],
  ["tlx_performance", "Performance", "How well did you do? Good is on the left.", ["Good", "Poor"]],
  ["tlx_effort", "Effort", "How hard did you have to work to do as well as you did?", LOW_TO_HIGH],
  ["tlx_frustration", "Frustration", "How stressed, discouraged or annoyed did you feel?", LOW_TO_HIGH],
];

/** Calls `submit` with the six values by name. No scale shows a mark before it is touched. */
export function tlxForm(submit) {
  const values = {};
  const done = html("button", { type: "submit", class: "primary", disabled: true }, "Done");
  const scale = ([name, title, question, [low, high]]) => {
    const take = ({ target }) => {
      values[name] = Number(target.value);
      target.classList.add("answered");
      done.disabled = Object.keys(values).length < SCALES.length;
    };
    // A click on the very middle changes nothing, so it fires no input event.
    const slider = html("input", { type: "range", id: name, min: 0, max: 100, step: 5, value: 50, input: take, click: take });
    return html("li", {},
      html("label", { for: name }, html("b", {}, title), html("span", {}, question)),
      html("div", {}, slider, html("p", {}, html("span", {}, low), html("span", {}, high))));
  };
  const send = (event) => {
    event.preventDefault();
    submit({ ...values });
  };
  return html("form", { class: "tlx", submit: send }, html("ul", {}, SCALES.map(scale)), done);
}
