"""manifest.json: enough to repeat a run."""

from pathlib import Path
from typing import Any

from pydantic import StrictBool

from bsopt.data.documents import check_format, read_json, to_json
from bsopt.data.writing import write_text
from bsopt.errors import InputError
from bsopt.settings import Section, Whole, validate

MANIFEST = "manifest.json"
FORMAT = 1


class Manifest(Section):
    """It holds no times and no thread count, which do not change the result."""

    format: Whole = FORMAT
    command: str
    finished: StrictBool
    settings: dict[str, Any]
    """Every setting, the seed and the fitted coefficients included."""
    inputs: dict[str, str]
    """The SHA-256 of each input file, by the setting that names it."""
    versions: dict[str, str]


def read_manifest(folder: Path) -> Manifest:
    file = folder / MANIFEST
    if not file.is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no {MANIFEST}. "
            "Give the folder that `bsopt run` wrote."
        )
    document = read_json(file)
    check_format(document, FORMAT, file)
    return validate(Manifest, document, str(file))


def write_manifest(manifest: Manifest, folder: Path) -> None:
    write_text(folder / MANIFEST, to_json(manifest.model_dump()), replace=True)
