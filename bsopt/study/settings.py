"""The settings of a study: the shared ones, joined with its model's."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self, cast

from pydantic import Field, PrivateAttr, create_model

from bsopt.analysis.settings import SensitivitySettings
from bsopt.compute.threads import thread_count
from bsopt.data.text import open_text
from bsopt.errors import InputError
from bsopt.models import DEFAULT_MODEL, model_class
from bsopt.models.protocol import Model
from bsopt.search.settings import SearchSettings, SelectionSettings
from bsopt.settings import Section, Whole, leaves, merge, validate


class Study(Section):
    """Frozen settings. The model's sections, such as `bank` and `scenarios`, are attributes too."""

    model: str = Field(DEFAULT_MODEL, description="The balance-sheet model")
    seed: Whole = Field(0, ge=0, description="Seeds the paths, the search and the intervals")
    search: SearchSettings = Field(default_factory=SearchSettings)
    selection: SelectionSettings = Field(default_factory=SelectionSettings)
    sensitivity: SensitivitySettings = Field(default_factory=SensitivitySettings)

    _given: Mapping[str, Any] = PrivateAttr(default_factory=dict)

    def changed(self, overrides: Mapping[str, Any], source: str = "Settings") -> "Study":
        """A copy with some settings replaced, by dotted name: {"bank.recovery": 0.5}."""
        return build_study(merge(self._given, nest(overrides)), source) if overrides else self

    def build_model(self, threads: int | None = None) -> Model[Any]:
        return model_class(self.model, "Settings")(self, thread_count(threads))

    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of the file behind each setting that names one."""
        files = {name: value for name, _, value in leaves(self) if isinstance(value, Path)}
        hashes = {}
        for name, file in files.items():
            with open_text(file), file.open("rb") as content:
                hashes[name] = hashlib.file_digest(content, "sha256").hexdigest()
        return hashes

    def _remembering(self, given: Mapping[str, Any]) -> Self:
        self._given = given
        return self


def build_study(given: Mapping[str, Any], source: str, folder: Path = Path()) -> Study:
    """Validate nested settings, in which file names are relative to `folder`."""
    name = given.get("model", DEFAULT_MODEL)
    model_class(name, source)
    anchored = anchor(given, folder, name)
    return validate(_study_class(name), anchored, source)._remembering(anchored)


def anchor(given: Mapping[str, Any], folder: Path, model: str) -> dict[str, Any]:
    """The settings with every file name made absolute."""
    found = {}
    for section, name in _file_settings(model):
        table = given.get(section)
        if isinstance(table, Mapping) and isinstance(table.get(name), str | Path):
            found[f"{section}.{name}"] = str((folder / Path(table[name]).expanduser()).resolve())
    return merge(given, nest(found))


def nest(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """{"a.b": 1} as {"a": {"b": 1}}."""
    nested: dict[str, Any] = {}
    for name, value in dotted.items():
        *sections, last = parts = name.split(".")
        if not all(parts):
            raise InputError(f"{name!r} is not a setting's name. Write it as section.key.")
        branch = {last: value}
        for section in reversed(sections):
            branch = {section: branch}
        nested = merge(nested, branch)
    return nested


@cache
def _study_class(model: str) -> type[Study]:
    bases: Any = Study, model_class(model, "Settings").Settings
    return cast(type[Study], create_model("Study", __base__=bases))


@cache
def _file_settings(model: str) -> list[tuple[str, str]]:
    return [
        (section, name)
        for section, outer in _study_class(model).model_fields.items()
        for name, field in getattr(outer.annotation, "model_fields", {}).items()
        if field.annotation == Path | None
    ]
