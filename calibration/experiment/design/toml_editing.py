"""Changing the values in a TOML document, and keeping the comments that a person typed in it."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, Comment, Table

_NAMING_KEYS = ("id", "name")  # a table in a list is known by one of these, or else by its place

_Values = Mapping[str, Any]
_Editable = tomlkit.TOMLDocument | Table


def edit(table: _Editable, old: _Values, new: _Values) -> None:
    """Make a table that was read as `old` say `new`. Keys that did not change are not touched."""
    for key in {**old, **new}:
        item, value = table.get(key), new.get(key)
        if value == old.get(key):
            continue
        if value is None:
            table.pop(key, None)
        elif isinstance(item, AoT):
            orphans = _edit_tables(item, old[key], value or [])
            if not value:
                del table[key]
            for comment in orphans:
                (item[-1] if value else table).add(comment)
        elif isinstance(item, Array) and item:
            _edit_array(item, old[key], value)
        elif item is None and isinstance(value, list) and value and isinstance(value[0], dict):
            _edit_tables(tables := tomlkit.aot(), [], value)
            table[key] = tables
        elif value != []:
            table[key] = value


def _edit_array(array: Array, old: list[Any], new: list[Any]) -> None:
    del array[len(new) :]
    for place, value in enumerate(new):
        if place >= len(old):
            array.append(value)
        elif value != old[place]:
            array[place] = value


def _edit_tables(tables: AoT, old: list[_Values], new: list[_Values]) -> list[Comment]:
    """Returns the comments of removed tables: one above a header is stored in the table before."""
    known = {_name(values, n): (tables[n], values) for n, values in enumerate(old)}
    wanted = {_name(values, n) for n, values in enumerate(new)}
    for place, (before, values) in enumerate(zip(old, new, strict=False)):
        was, now = _name(before, place), _name(values, place)
        if len(old) == len(new) and was not in wanted and now not in known:  # it is renamed
            known[now] = known.pop(was)
    edited: list[Table] = []
    for place, values in enumerate(new):
        table, before = known.pop(_name(values, place), (tomlkit.table(), {}))
        if place and not before:
            table.trivia.indent = "" if edited[-1].as_string().endswith("\n\n") else "\n"
        edit(table, before, values)
        edited.append(table)
    if old and len(new) > len(old) and tables[-1].as_string().endswith("\n\n"):
        edited[-1].add(tomlkit.nl())  # the blank line before whatever follows
    tables.clear()
    tables.extend(edited)
    removed = (item for table, _ in known.values() for _, item in table.value.body)
    return [item for item in removed if isinstance(item, Comment)]


def _name(values: _Values, place: int) -> object:
    return next((values[key] for key in _NAMING_KEYS if key in values), place)
