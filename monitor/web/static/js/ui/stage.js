// Shows one screen at a time. A screen has an `element`, and may have `key`, `hidden` and `stop`.

export class Stage {
  screen = null;
  #key = null;

  constructor(element) {
    this.element = element;
    addEventListener("visibilitychange", () => document.hidden && this.screen?.hidden?.());
    addEventListener("keydown", (event) => {
      if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
      const main = document.querySelector("[data-main]");
      if (main && [" ", "Enter"].includes(event.key) && !event.target.closest("button, a, select")) {
        event.preventDefault();
        main.click();
      }
      this.screen?.key?.(event);
    });
  }

  get phase() {
    return this.element.dataset.phase;
  }

  /** Replaces the screen with `make()`, unless it has this key already. The key's first word is the phase. */
  show(key, make) {
    if (key === this.#key) return;
    this.screen?.stop?.();
    this.#key = key;
    this.screen = make();
    this.element.replaceChildren(this.screen.element);
    this.element.dataset.phase = key.split(" ")[0];
    this.element.focus({ preventScroll: true });
    document.body.classList.toggle("running", ["running", "resting"].includes(this.phase));
  }
}
