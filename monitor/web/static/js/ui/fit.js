// Shrinks the text of each `.fit` element until it fits its box. It measures, so any font will do.

const SMALLEST = 0.06;
const WHOLE_WORDS_ABOVE = 0.4; // below this, a long word reads better broken than smaller still
const HALVINGS = 6;
const MARGIN = 1.03; // sizes come in whole pixels, and half a pixel too many would break a word

const fitted = new WeakMap();
const overflows = (box) => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight;
const stateOf = (box) => [box.textContent, box.clientWidth, box.clientHeight, overflows(box)].join();
const isShown = (box) => box.checkVisibility?.({ contentVisibilityAuto: true }) ?? true;

/** All are set before any is measured, so a wall of tiles costs one layout and not one each. */
function attempt(searches, scaleOf) {
  for (const search of searches) {
    search.scale = scaleOf(search);
    search.box.style.setProperty("--fit", search.scale * MARGIN);
    search.box.style.overflowWrap = search.scale > WHOLE_WORDS_ABOVE ? "normal" : "";
  }
  for (const search of searches) search[overflows(search.box) ? "tooLarge" : "fits"] = search.scale;
}

/** Call it after drawing. It passes over what has not changed. */
export function fitTexts() {
  const boxes = [...document.querySelectorAll(".fit")].filter((box) => isShown(box) && fitted.get(box) !== stateOf(box));
  const searches = boxes.map((box) => ({ box, fits: SMALLEST, tooLarge: null }));
  attempt(searches, () => 1);
  const shrinking = searches.filter(({ tooLarge }) => tooLarge);
  for (let round = 0; round < HALVINGS; round++) attempt(shrinking, ({ fits, tooLarge }) => Math.sqrt(fits * tooLarge));
  for (const { box, fits } of searches) {
    box.style.setProperty("--fit", fits);
    box.style.overflowWrap = "";
  }
  for (const box of boxes) fitted.set(box, stateOf(box));
}
