"""The settings of a study: the shared ones, joined with its model's."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self, cast

from pydantic import Field, PrivateAttr, create_model

from bsopt.analysis.settings import SensitivitySettings
from bsopt.compute.threads import thread_count
from bsopt.data.documents import check_format
from bsopt.models import DEFAULT_MODEL, model_class
from bsopt.models.protocol import Model, habits
from bsopt.search.settings import SearchSettings, SelectionSettings
from bsopt.settings import Section, Whole, merge, nest, validate

FORMAT = 1


class Study(Section):
    """Frozen settings. The model's sections, such as `bank` and `scenarios`, are attributes too."""

    format: Whole = Field(FORMAT, description="The version of this file's format")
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

    @property
    def given(self) -> Mapping[str, Any]:
        """What the study was built from, which builds it again."""
        return self._given

    def _remembering(self, given: Mapping[str, Any]) -> Self:
        self._given = given
        return self


def build_study(given: Mapping[str, Any], source: str, folder: Path = Path()) -> Study:
    """Validate nested settings, in which file names are relative to `folder`."""
    check_format({"format": FORMAT, **given}, FORMAT, source)
    name = given.get("model", DEFAULT_MODEL)
    defaults = nest(habits(model_class(name, source)).defaults)
    anchored = anchor(given, folder, name)
    return validate(_study_class(name), merge(defaults, anchored), source)._remembering(anchored)


def anchor(given: Mapping[str, Any], folder: Path, model: str) -> dict[str, Any]:
    """The settings with every file name made absolute."""
    found = {}
    for section, name in _file_settings(model):
        table = given.get(section)
        if isinstance(table, Mapping) and isinstance(table.get(name), str | Path):
            found[f"{section}.{name}"] = str((folder / Path(table[name]).expanduser()).resolve())
    return merge(given, nest(found))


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
