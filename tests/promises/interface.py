"""What a program can rely on, as plain data, and what a change to it would break.

To pin a release, run this file with that release first on PYTHONPATH and name a new JSON file.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import sys
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

PACKAGES = ("models", "calibration", "monitor")
# The types that a program passes to the public names or gets from them, and the modules that
# defined the public names.
MODULE_PATHS = {
    "models.errors": ["WorkloadError"],
    "models.model": ["Model", "HeldOut"],
    "models.model_file": ["load_model", "save_model"],
    "models.pipeline": ["Pipeline"],
    "models.reading": ["Reading", "SignalReport"],
    "models.recipe": [
        "Recipe", "ClassifierSpec", "SelectionSpec", "RejectSpec", "TangentSpec", "BipolarSpec",
        "LocalPowerSpec", "CspSpec", "PowerSpec", "WaveletSpec", "NegativitySpec",
        "SynchronySpec", "GraphSpec",
    ],
    "calibration.block": ["Block"],
    "calibration.evaluation": ["evaluate"],
    "calibration.manifest": ["Manifest", "Block", "read_manifest"],
    "calibration.readers": ["open_recording"],
    "calibration.recording": ["Recording", "Marker", "ReadOptions"],
    "calibration.report": ["write_report"],
    "calibration.results": ["Evaluation", "RecipeResult"],
    "calibration.scoring": ["score"],
    "calibration.sweep": ["Sweep"],
    "calibration.training": ["train"],
    "monitor.automation": ["Policy", "Automation", "Decision"],
    "monitor.service": ["serve"],
    "monitor.settings": ["Settings"],
    "monitor.sources.base": ["Source", "StreamInfo", "Chunk", "SourceEnded", "SourceUnavailable"],
}  # fmt: skip
REQUIRED = "(required)"
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def exported_paths():
    return [
        f"{package}.{name}"
        for package in PACKAGES
        for name in importlib.import_module(package).__all__
    ]


def public_members(cls):
    """The methods and properties that our own classes give it."""
    return {
        name: member
        for base in reversed(cls.__mro__)
        if base.__module__.partition(".")[0] in PACKAGES
        for name in vars(base)
        if not name.startswith("_")
        and (inspect.isroutine(member := getattr(cls, name, None)) or isinstance(member, property))
    }


def describe(thing):
    """A function or a class."""
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)}
    facts = {
        "members": {
            name: "property" if isinstance(member, property) else describe(member)
            for name, member in public_members(thing).items()
        }
    }
    if issubclass(thing, Exception):
        facts["caught_as"] = {base.__name__: True for base in thing.__mro__}
    elif not getattr(thing, "_is_protocol", False):
        facts["parameters"] = _parameters(thing)
    return facts


def _parameters(function):
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {f.name: f.default_factory() for f in fields if callable(f.default_factory)}
    described = {}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        described[name] = {"default": _plain(made.get(name, each.default))}
        if each.kind.name in _POSITIONAL:
            described[name]["position"] = place
        if each.kind.name != "POSITIONAL_ONLY":
            described[name]["by_keyword"] = True
    return described


def _plain(value):
    """An object is given by its fields, so that it may gain one."""
    if value is inspect.Parameter.empty:
        return REQUIRED
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        return {name: _plain(each) for name, each in vars(value).items()}
    return json.loads(json.dumps(value, default=str))


def describe_commands():
    from monitor.cli import build_app

    commands = typer.main.get_command(build_app()).commands
    return {name: {"parameters": _flags(command)} for name, command in commands.items()}


def _flags(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    flags = {}
    for each in command.params:
        facts = {"default": REQUIRED if each.required else _plain(each.default)}
        if each.multiple or each.nargs == -1:
            facts["repeats"] = True
        if each in arguments:
            flags[f"argument {arguments.index(each) + 1}"] = facts
        else:
            for spelling in (*each.opts, *each.secondary_opts):
                flags[spelling] = facts | {"takes_value": not each.is_flag}
    return flags


def describe_routes():
    """Those of the demo's server, which has them all."""
    from unittest import mock

    from starlette.applications import Starlette

    from monitor import Settings, serve

    settings = Settings(
        source="sim:epoc", no_model=True, mqtt="off", http="127.0.0.1:0", duration=0
    )
    with (
        mock.patch.object(
            Starlette, "__init__", autospec=True, side_effect=Starlette.__init__
        ) as made,
        mock.patch("webbrowser.open"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        serve(settings, demo=True)
    return {
        f"{method} {route.path}": True
        for route in made.call_args.args[0].routes
        for method in sorted(getattr(route, "methods", None) or [type(route).__name__])
    }


def describe_messages():
    from monitor import messages

    described = {}
    for kind in get_args(messages.Kind):
        schema = messages.json_schema(kind)
        shapes = {kind: schema, **schema.get("$defs", {})}
        described[messages.topic("OPERATOR", kind)] = {
            _shape_name(name, shape): _fields(shape, sent_to_us=kind == "command")
            for name, shape in shapes.items()
            if "properties" in shape
        }
    return described


def _shape_name(name, shape):
    return shape["properties"].get("command", {}).get("const", name)


def _fields(shape, sent_to_us):
    fields = {}
    for name, field in shape["properties"].items():
        forms = field.get("anyOf", [field])
        types = sorted(form.get("type", "object") for form in forms)
        values = [v for form in forms for v in form.get("enum", [form.get("const")]) if v]
        fields[name] = {"values": dict.fromkeys(map(str, values), True)}
        required = name in shape.get("required", ())
        if sent_to_us:  # may take more types, and may not need more
            fields[name]["types"] = dict.fromkeys(types, True)
            fields[name]["default"] = REQUIRED if required else field.get("default")
        else:
            fields[name] |= {"types": types} | ({"always": True} if required else {})
    return {"parameters" if sent_to_us else "fields": fields}


def breaks(old, new, where=""):
    """Each way in which `new` fails a program written against `old`. Additions pass."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old in (new, REQUIRED) else [f"{where} was {old!r}, and is {new!r}"]
    found = []
    for key, value in old.items():
        place = f"{where} {key}".strip()
        found += breaks(value, new[key], place) if key in new else [f"{place} is gone"]
    if where.endswith("parameters"):
        added = (name for name in new if name not in old and new[name]["default"] == REQUIRED)
        found += [f"{where} {name} is new, and required" for name in added]
    return found


def _pin(file):
    paths = [f"{module}.{name}" for module, names in MODULE_PATHS.items() for name in names]
    known = [resolve(path) for path in paths]
    paths += [export for export in exported_paths() if resolve(export) not in known]
    by_path = {path: describe(resolve(path)) for path in paths}
    interface = {
        "exports": {
            export: next(path for path in paths if resolve(path) is resolve(export))
            for export in exported_paths()
        },
        "python": by_path,
        "commands": describe_commands(),
        "routes": describe_routes(),
        "messages": describe_messages(),
    }
    file.write_text(json.dumps(interface, indent=1) + "\n")


if __name__ == "__main__":
    _pin(Path(sys.argv[1]))
