"""Every relative link, picture and anchor in the project's Markdown leads somewhere."""

import os
import re
from collections import Counter
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
NOT_OURS = ("build", "dist", "node_modules", "practice")


def markdown_files():
    for folder, inner, names in os.walk(ROOT):
        inner[:] = sorted(name for name in inner if name[0] != "." and name not in NOT_OURS)
        yield from (Path(folder, name) for name in sorted(names) if name.endswith(".md"))


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    seen = Counter()
    for opening, heading in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            name = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{name}-{seen[name]}" if seen[name] else name
            seen[name] += 1


def targets(page):
    for token in tokens(page):
        for part in token.children or ():
            address = urlsplit(part.attrs.get("href") or part.attrs.get("src") or "")
            if not address.scheme and (address.path or address.fragment):
                path = (page.parent / unquote(address.path)).resolve() if address.path else page
                yield address.geturl(), path, unquote(address.fragment)


def broken_links(page):
    return [
        link
        for link, path, anchor in targets(page)
        if not path.exists() or (anchor and path.suffix == ".md" and anchor not in anchors(path))
    ]


@pytest.mark.parametrize(
    "page", list(markdown_files()), ids=lambda page: str(page.relative_to(ROOT))
)
def test_every_link_works(page):
    assert broken_links(page) == []


def test_every_page_and_picture_of_the_manual_is_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        path = waiting.pop()
        path = path / "README.md" if path.is_dir() else path
        if path not in reached and path.exists():
            reached.add(path)
            waiting += [each for _, each, _ in targets(path)] if path.suffix == ".md" else []
    files = {file for ending in ("md", "png") for file in (ROOT / "docs").rglob(f"*.{ending}")}
    assert sorted(str(file.relative_to(ROOT)) for file in files - reached) == []


def test_each_kind_of_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# 1. The `run`, again\n## Twice\n## Twice\n"
        "[a](#1-the-run-again) [b](page.md#twice-1) [c](https://example.org) `[d](code.md)`\n\n"
        "| cell |\n|---|\n| [e](gone.md) ![f](gone.png) [g](#gone) |\n\n[i\nj](page.md#twice-2)",
        encoding="utf-8",
    )
    assert broken_links(page) == ["gone.md", "gone.png", "#gone", "page.md#twice-2"]
