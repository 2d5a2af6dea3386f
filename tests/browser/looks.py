"""Scripts that find what a reader could not read on a page."""

# Each visible text under 12 px on the screen, with its size. A drawing may be scaled.
SMALL_TEXTS = """() => [...document.querySelectorAll("body *")].flatMap((element) => {
    const own = [...element.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE);
    const text = own.map((node) => node.data).join("").trim();
    if (!text || !element.checkVisibility() || element.matches("title")) return [];
    const scale = element.getScreenCTM?.()?.a ?? 1;
    const size = parseFloat(getComputedStyle(element).fontSize) * scale;
    return size < 11.99 ? [`${text}: ${size.toFixed(1)}`] : [];
})"""

# Each pair of the timeline's labels whose letters meet. A line's box has room above and below them.
OVERLAPPING_LABELS = """() => {
    const labels = [...document.querySelectorAll("#timeline text")];
    const boxes = labels.map((label) => label.getBoundingClientRect());
    const meet = (a, b) => a.left < b.right && b.left < a.right &&
        a.top + a.height / 4 < b.bottom && b.top + b.height / 4 < a.bottom;
    return labels.flatMap((one, n) => labels.slice(0, n)
        .filter((_, m) => meet(boxes[n], boxes[m]))
        .map((other) => [one.textContent, other.textContent]));
}"""
