"""The commented study file that `bsopt init` writes."""

import json
import textwrap
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from pydantic_core import to_jsonable_python

from bsopt.settings import leaves
from bsopt.study.settings import Study

_INTRODUCTION = """\
# A bsopt study. Run it with: bsopt run THIS_FILE
# Every value is the default, so any line may be deleted. Rates and shares are decimals: 0.05 is 5%.
# (paper) marks a figure from the model's paper, and (ours) one that bsopt chose.
"""


def study_template(study: Study) -> str:
    """Every setting but the fitted coefficients, which belong in a calibration file."""
    shown = [
        (*name.rpartition(".")[::2], field, value)
        for name, field, value in leaves(study)
        if not field.is_required()
    ]
    lines = [_INTRODUCTION]
    # TOML needs plain values before any table.
    for section, settings in groupby(
        sorted(shown, key=lambda row: bool(row[0])), lambda row: row[0]
    ):
        if section:
            lines += ["", f"[{section}]"]
        for _, name, field, value in settings:
            if isinstance(value, Mapping) and not section:
                continue
            lines += textwrap.wrap(
                field.description or "", 100, initial_indent="# ", subsequent_indent="# "
            )
            if value is None:
                lines.append(f"# {name} = {to_toml((field.examples or [''])[0])}")
            else:
                lines.append(f"{name} = {to_toml(value)}")
    for section, name, field, value in shown:
        if isinstance(value, Mapping) and not section:
            lines += ["", f"# {field.description}", f"[{name}]"]
            lines += [
                f"{key} = {to_toml(item.model_dump(exclude_defaults=True))}"
                for key, item in value.items()
            ]
    return "\n".join(lines) + "\n"


def to_toml(value: Any) -> str:
    """One value, on one line."""
    value = to_jsonable_python(value)
    if isinstance(value, dict):
        keys = [key if key.isidentifier() else json.dumps(key) for key in value]
        pairs = (f"{key} = {to_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(to_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
