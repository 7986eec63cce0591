"""From a study file, a result folder or nothing, plus overrides, to a study."""

import logging
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bsopt.data.documents import read_toml
from bsopt.data.hashes import changed_inputs, input_hashes
from bsopt.data.names import FileName
from bsopt.errors import InputError
from bsopt.models import DEFAULT_MODEL, model_class
from bsopt.results.manifest import MANIFEST, read_manifest
from bsopt.settings import merge, nest
from bsopt.study.settings import Study, anchor, build_study

_log = logging.getLogger("bsopt")

StudySource = Study | FileName | None
STUDIES = ("run", "select", "sensitivity")
"""The commands whose manifests hold a study."""


def load_study(source: StudySource = None, overrides: Mapping[str, Any] | None = None) -> Study:
    """The settings of a TOML file, of a result folder or its manifest, or the defaults.

    `overrides` replaces settings by dotted name: {"bank.recovery": 0.5}. File names are relative
    to the study file that they are in, and to the working folder in overrides.
    """
    overrides = overrides or {}
    if isinstance(source, Study):
        return source.changed(overrides)
    if source is None:
        return build_study(nest(overrides), "Settings")
    path = Path(source)
    given = _stored(path) if path.is_dir() or path.name == MANIFEST else read_toml(path)
    model = given.get("model", overrides.get("model", DEFAULT_MODEL))
    model_class(model, str(source))
    if overrides.get("model", model) != model:
        raise InputError(
            f"{source} is a study of the {model} model, not {overrides['model']}. Drop --model."
        )
    name = f"{source} with its overrides" if overrides else str(source)
    return build_study(merge(anchor(given, path.parent, model), nest(overrides)), name)


def warn_of_changes(source: StudySource, study: Study, command: str) -> None:
    """Say why a run from a result folder will not repeat it."""
    if source is None or isinstance(source, Study):
        return
    if not (path := Path(source)).is_dir() and path.name != MANIFEST:
        return
    manifest, inputs = read_manifest(path if path.is_dir() else path.parent), input_hashes(study)
    for name in changed_inputs(manifest.inputs, inputs):
        _log.warning("The file of %s has changed since %s was made.", name, source)
    if manifest.command == "select" != command:
        _log.warning("%s keeps the variables from before `bsopt select`, not its winner.", source)


def _stored(path: Path) -> dict[str, Any]:
    manifest = read_manifest(path if path.is_dir() else path.parent)
    if manifest.command not in STUDIES:
        raise InputError(
            f"{path} is a result of `bsopt {manifest.command}`, not a study. Give a study file."
        )
    return manifest.settings


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`section.key=VALUE` pairs with TOML values. A bare word counts as text."""
    overrides = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set {assignment} has no value. Write --set section.key=VALUE.")
        overrides[name] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        # Shells remove the quotes from ["a", "b"] unless the whole is quoted.
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            return [parse_value(item.strip()) for item in text[1:-1].split(",")]
        return text
