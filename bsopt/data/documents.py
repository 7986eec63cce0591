"""JSON and TOML documents, and the format version that every stored JSON file carries."""

import json
import tomllib
from collections.abc import Mapping
from typing import Any

from bsopt.data.names import FileName
from bsopt.data.text import read_text
from bsopt.errors import InputError


def read_toml(file: FileName) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(file))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. Text needs straight quotes, decimals a point, "
            "and a Windows path single quotes."
        ) from None


def read_json(file: FileName) -> dict[str, Any]:
    """A JSON object, in which no name may be repeated."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in pairs:
            if name in found:
                raise InputError(f'{file}: "{name}" is given twice. Keep one.')
            found[name] = value
        return found

    try:
        document = json.loads(read_text(file), object_pairs_hook=unique)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is not valid JSON: {error}. Check the commas, quotes and brackets there."
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"{file} should hold one JSON object, between {{ and }}.")
    return document


def to_json(document: Any) -> str:
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def check_format(document: Mapping[str, Any], newest: int, source: FileName) -> None:
    """Refuse a document whose `format` this release cannot read."""
    version = document.get("format")
    if not isinstance(version, int | float) or version is True or version % 1 or version < 1:
        raise InputError(
            f"{source}: format is missing or not a version number. Set it to {newest}."
        )
    if version > newest:
        raise InputError(
            f"{source} has format {version}, and this bsopt reads formats up to {newest}. "
            "Upgrade bsopt."
        )
