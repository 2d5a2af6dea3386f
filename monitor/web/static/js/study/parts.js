// Pieces that the study's panels share.
import { html, showText } from "../ui/dom.js";

export { button } from "../ui/widgets.js";

/** A user's own text, which must not reorder the words around it. */
export const named = (text) => html("bdi", {}, text);

export const pill = (kind, ...content) => html("span", { class: `pill ${kind}` }, ...content);

export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export const dateAndTime = (unix) => new Date(1000 * unix).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** `choices` maps each value to its label, as pairs, since a label may be any text. */
export const select = (attributes, choices, chosen) =>
  html("select", attributes, choices.map(([value, label]) => html("option", { value, selected: value === chosen }, label)));

export const table = (kind, heads, rows) =>
  html("table", { class: kind },
    html("thead", {}, html("tr", {}, heads.map((name) => html("th", { scope: "col" }, name)))),
    html("tbody", {}, rows));

/** A day's conditions in order. `stateOf` gives a name's "done", "now" or "". */
export const orderList = (order, stateOf, detailOf = () => null) =>
  html("ol", { class: "order", "aria-label": "Order of conditions" }, order.map((name, place) =>
    html("li", { class: stateOf(name), "aria-current": stateOf(name) === "now" && "step" },
      named(name), detailOf(place) && html("small", {}, detailOf(place)))));

/** A question over the page. `confirm` gets the reason if one is asked for, and resolves to a refusal or null. */
export function ask({ title, text, yes, needsReason = false }, confirm) {
  const reason = html("input", { name: "reason", required: true, maxlength: 1000, autocomplete: "off" });
  const refusal = html("p", { class: "note warn", role: "alert", hidden: true });
  const submit = async (event) => {
    event.preventDefault();
    showText(refusal, await confirm(reason.value));
    if (refusal.hidden) dialog.close();
  };
  const dialog = html("dialog", { class: "card", close: () => dialog.remove() },
    html("form", { submit },
      html("h2", {}, title),
      html("p", { class: "muted" }, text),
      needsReason && html("label", { class: "field" }, "Reason", reason),
      refusal,
      html("div", { class: "row" },
        html("button", { type: "submit", class: "primary" }, yes),
        html("button", { type: "button", click: () => dialog.close() }, "Cancel"))));
  document.body.append(dialog);
  dialog.showModal();
}
