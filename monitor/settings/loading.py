"""Settings from a TOML file, then the environment, then flags: the later wins."""

import difflib
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from calibration.toml_files import read_toml
from models.aid import split_aid, split_rule
from models.errors import WorkloadError
from models.files import expanded
from models.wording import shorten
from monitor.automation import Policy
from monitor.lsl import SCOPES
from monitor.messages import MIN_BASELINE_SECONDS
from monitor.settings.checks import aid_rules, typed_value
from monitor.settings.fields import AID_FLAGS, FLAGS, SECRETS, Settings

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
ENVIRONMENT_PREFIX = "WORKLOAD_"

_POLICY_KEYS = {f"policy.{name}": name for name in Policy.__dataclass_fields__}
_KINDS: dict[str, type] = {
    **{name: flag.metadata["kind"] for name, flag in FLAGS.items()},
    **{f"policy.{key.name}": float if key.type is float else bool for key in fields(Policy)},
}
_KEYWORDS = ("off", "embedded", *SCOPES)


def load_settings(
    path: Path | None = None,
    flags: Mapping[str, Any] | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """`flags` holds None for each flag that was not given."""
    from_flags = _from_flags(flags or {})
    from_environment = _from_environment(environment)
    if path is None and environment.get(f"{ENVIRONMENT_PREFIX}SETTINGS"):
        path = Path(environment[f"{ENVIRONMENT_PREFIX}SETTINGS"])
    encoding = (from_environment | from_flags).get("encoding")
    from_file = _from_table(_read_table(path, encoding), path) if path else {}
    values = from_file | from_environment | from_flags
    for secret in SECRETS:
        file = values.get(f"{secret}_file")
        if file and (f"{secret}_file" in from_flags or secret not in values):
            values[secret] = _read_secret(file)
    _settle_model(values, (from_file, from_environment, from_flags))
    _check_baseline(values.get("baseline_seconds"))
    policy = _take_policy(values)
    return Settings(**values, policy=policy)


def load_policy(
    path: Path, environment: Mapping[str, str] = os.environ, recorded: Policy | None = None
) -> Policy:
    """The policy `run` would use with this file. A file of only a policy needs no table.

    In a replay, `cooldown_delays_assist` and `allow_unfamiliar` default to those `recorded`.
    """
    values = _for_replay(path, environment)
    if recorded and recorded.cooldown_delays_assist:
        values.setdefault("policy.cooldown_delays_assist", True)
    if recorded and recorded.allow_unfamiliar:
        values.setdefault("policy.allow_unfamiliar", True)
    return _take_policy(values)


def load_aid_settings(
    path: Path, flags: Mapping[str, Any], environment: Mapping[str, str] = os.environ
) -> Settings:
    """Only the aid that `run` would use with this file and these flags."""
    values = _for_replay(path, environment) | _from_flags(flags)
    return Settings(**{name: values[name] for name in AID_FLAGS if name in values})


def _for_replay(path: Path, environment: Mapping[str, str]) -> dict[str, Any]:
    table = _read_table(path, None)
    if any(f"policy.{key}" in _POLICY_KEYS for key in table):
        table = {
            key if "." in key or key in AID_FLAGS else f"policy.{key}": value
            for key, value in table.items()
        }
    return _from_table(table, path) | _from_environment(environment)


def _from_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _convert(name, value, f"--{name.replace('_', '-')}")
        for name, value in flags.items()
        if value is not None
    }


def variable_name(key: str) -> str:
    return ENVIRONMENT_PREFIX + key.replace(".", "_").upper()


def _take_policy(values: dict[str, Any]) -> Policy:
    return Policy(**{name: values.pop(key) for key, name in _POLICY_KEYS.items() if key in values})


def _read_table(path: Path, encoding: str | None) -> dict[str, Any]:
    """Flat, as `policy.hysteresis`, whatever the letter case and with - or _ between words."""
    document = read_toml(path, encoding)
    for key, value in document.items():
        if key.lower().replace("-", "_") == "aid_for" and isinstance(value, dict):
            document[key] = aid_rules(value)  # its keys are the user's own names
    entries = [
        (f"{key}.{inner}" if inner else key, item)
        for key, value in document.items()
        for inner, item in (value.items() if isinstance(value, dict) else [("", value)])
    ]
    table: dict[str, Any] = {}
    for spelling, value in entries:
        key = spelling.strip().lower().replace("-", "_")
        if key in table:
            raise WorkloadError(f"{path} sets {shorten(key, 80)!r} twice. Remove one.")
        table[key] = value
    if table.pop("version", FORMAT_VERSION) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise WorkloadError(
            f"{path} is not a version {FORMAT_VERSION} settings file. Upgrade this program, or "
            f"set version = {FORMAT_VERSION}."
        )
    return table


def _from_table(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    values = {}
    for key, raw in table.items():
        if key in SECRETS:
            raise WorkloadError(
                f"{path} holds the secret {key}, and settings files get shared. Set "
                f"{variable_name(key)}, or name a file that holds it in {key}_file."
            )
        if key not in _KINDS:
            key = shorten(key, 80)
            raise WorkloadError(f"{path} has the unknown key {key!r}. {_suggestion(key)}")
        value = _convert(key, raw, f"{key} in {path}")
        if isinstance(value, Path):
            value = path.parent / value
        elif key == "source" and value.startswith("file:"):
            value = f"file:{path.parent / expanded(value[5:])}"
        elif key == "task" and Path(value).suffix:
            value = str(path.parent / expanded(value))
        elif key == "aid":
            value = _with_partner_beside(path, value)
        elif key == "aid_for":
            rules = map(split_rule, value)
            value = tuple(f"{name}={_with_partner_beside(path, aid)}" for name, aid in rules)
        values[key] = value
    return values


def _with_partner_beside(path: Path, aid: str) -> str:
    try:
        kind, folder = split_aid(aid)
    except WorkloadError as error:
        raise WorkloadError(f"{path}: {error}") from None
    return f"{kind}:{path.parent / expanded(folder)}" if folder else kind


def _suggestion(key: str) -> str:
    table, _, name = key.rpartition(".")
    if table and name in FLAGS:
        return f"Move {name} above the first [table]."
    if f"policy.{name}" in _POLICY_KEYS:
        return f"Put {name} under [policy]."
    closest = _closest(key, _KINDS, 0.6)
    return f"Did you mean {closest!r}?" if closest else "The keys are the flags of `workload run`."


def _closest(name: str, known: Iterable[str], likeness: float) -> str | None:
    return next(iter(difflib.get_close_matches(name, list(known), 1, likeness)), None)


def _from_environment(environment: Mapping[str, str]) -> dict[str, Any]:
    keys = {variable_name(key): key for key in (*_KINDS, *SECRETS)}
    values = {}
    for variable, text in environment.items():
        key = keys.get(variable)
        if key and text:
            values[key] = text if key in SECRETS else _convert(key, text, variable)
        elif not key and variable.startswith(ENVIRONMENT_PREFIX):
            # Other programs use this prefix too, so only a near miss is worth a word.
            meant = _closest(variable, keys, 0.92)
            if meant:
                logger.warning("%s is not a setting. Did you mean %s?", variable, meant)
    return values


def _convert(key: str, raw: object, origin: str) -> Any:
    kind = _KINDS[key]
    if key == "aid_for" and isinstance(raw, list | tuple):
        return tuple(map(str, raw))  # not split at commas, which a condition or a folder may hold
    value = typed_value(key, kind, raw, origin)
    if key != "operator" and kind in (str, Path) and any(letter < " " for letter in str(value)):
        raise WorkloadError(
            f"{origin} holds a control character. In TOML, write a Windows path in 'single quotes'."
        )
    if key in ("mqtt", "http", "lsl_scope") and value.strip().lower() in _KEYWORDS:
        return value.strip().lower()
    return value


def _read_secret(path: Path) -> str:
    # Not through read_text, whose errors and warnings quote the line they are about.
    try:
        with path.open("rb") as file:
            content = file.read(4096)
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell's `>` writes
        secret = content.decode("utf-16" if utf16 else "utf-8-sig").strip("\r\n")
    except OSError as error:
        raise WorkloadError(f"Cannot read the secret in {path}: {error.strerror}.") from None
    except UnicodeError:
        secret = ""
    if not secret or not secret.isprintable():
        raise WorkloadError(f"{path} must hold the secret alone, on one line, as UTF-8.")
    return secret


def _settle_model(values: dict[str, Any], layers: Sequence[Mapping[str, Any]]) -> None:
    """`model` and `no_model` exclude each other, so the later layer's choice drops the other."""
    for layer in reversed(layers):
        if layer.get("no_model") and "model" not in layer and values.get("no_model"):
            values.pop("model", None)
        elif "model" in layer and not layer.get("no_model"):
            values.pop("no_model", None)
        if "model" in layer:
            return


def _check_baseline(seconds: float | None) -> None:
    if 0 < (seconds or 0) < MIN_BASELINE_SECONDS:
        raise WorkloadError(
            f"A baseline needs at least {MIN_BASELINE_SECONDS} s. Raise --baseline-seconds, or "
            "give 0 to use the calibration's own rest."
        )
