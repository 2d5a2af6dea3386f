// Not a module: it must run before the first paint, or a dark page would flash white.
{
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = null;
  try {
    chosen = localStorage.getItem("theme");
  } catch {
    // Storage is blocked: the choice lasts until the page closes.
  }

  const systemTheme = () => (system.matches ? "dark" : "light");
  const otherTheme = () => (root.dataset.theme === "dark" ? "light" : "dark");

  const apply = () => {
    root.dataset.theme = chosen || systemTheme();
    const button = document.getElementById("theme");
    if (!button) return;
    button.textContent = otherTheme() === "dark" ? "Dark" : "Light";
    button.setAttribute("aria-label", `Switch to the ${otherTheme()} theme`);
  };

  const toggle = () => {
    chosen = otherTheme() === systemTheme() ? "" : otherTheme();
    apply();
    try {
      localStorage.setItem("theme", chosen);
    } catch {
      // As above.
    }
  };

  apply();
  system.addEventListener("change", apply);
  addEventListener("DOMContentLoaded", () => {
    apply();
    document.getElementById("theme")?.addEventListener("click", toggle);
  });
}
