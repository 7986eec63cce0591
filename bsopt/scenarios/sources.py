"""Which file, and which column of it, holds each series of the economy's history."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from bsopt.data.columns import matching
from bsopt.data.documents import check_format, read_toml
from bsopt.data.hints import Hints
from bsopt.data.names import FileName, name_key
from bsopt.data.series import open_dated
from bsopt.errors import InputError, suggest
from bsopt.scenarios.economy import RATES
from bsopt.settings import Number, Section, Share, Whole, merge, nest, validate

FORMAT = 1
IN_PERCENT = (*RATES, "charge_off")
SERIES = (*IN_PERCENT, "stock_price", "dividend", "deposits")
NATIONAL_DEPOSITS = "DPSACBW027SBOG"

# The public files that a folder may hold, by name and column; the first found is used.
_PUBLIC: dict[str, list[tuple[str, str | None]]] = {
    "loan_rate": [("MORTGAGE30US", None)],
    "cash_rate": [("FEDFUNDS", None), ("ECB_SR_3M", None)],
    "deposit_rate": [("M2OWN", None)],
    "bond_yield": [("GS10", None), ("ECB_SR_10Y", None)],
    "charge_off": [("CORALACBN", None)],
    "stock_price": [("shiller_sp500", "SP500"), ("ie_data", "P")],
    "dividend": [("shiller_sp500", "Dividend"), ("ie_data", "D")],
    "deposits": [(NATIONAL_DEPOSITS, None)],
}
_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods"}

HistorySource = FileName | Iterable[FileName]


class Window(Section):
    first_year: Whole | None = None
    last_year: Whole | None = None


class Source(Hints, Window):
    file: Path
    column: str | None = None
    unit: Literal["percent", "decimal"] | None = None
    panel: StrictBool = False
    """Deposits only: every series that matches is one bank."""
    shift: Share | None = None
    floor: Number | None = Field(None, gt=0, lt=1)


class HistorySettings(Window):
    format: Whole = FORMAT
    loan_rate: Source | None = None
    cash_rate: Source | None = None
    deposit_rate: Source | None = None
    bond_yield: Source | None = None
    charge_off: Source | None = None
    stock_price: Source | None = None
    dividend: Source | None = None
    deposits: Source | None = None
    minimum_coverage: Share = 0.75
    deposit_form: Literal["growth", "levels"] = "growth"
    drop_mergers: StrictBool = True
    start_years: tuple[Whole, ...] | None = Field(None, min_length=1)

    @property
    def sources(self) -> dict[str, Source]:
        return {name: source for name in SERIES if (source := getattr(self, name))}

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if not self.sources:
            raise ValueError("no series was given. Add --history FOLDER or --history NAME=FILE.")
        if (self.stock_price is None) != (self.dividend is None):
            raise ValueError("stock_price and dividend are needed together. Add the other.")
        for name, source in self.sources.items():
            options = {"panel": name == "deposits"} | dict.fromkeys(
                ["shift", "floor"], name in IN_PERCENT
            )
            for option, applies in options.items():
                if getattr(source, option) and not applies:
                    raise ValueError(f"{option} does not apply to {name}. Remove it.")
        return self


def history_settings(
    history: HistorySource,
    overrides: Mapping[str, Any] | None = None,
    every: Mapping[str, Any] | None = None,
) -> HistorySettings:
    """Join folders, tables, TOML files and NAME=FILE#COLUMN pairs; later ones win.

    `every` holds options for each series that does not set them itself.
    """
    every, given = dict(every or {}), dict[str, Any]()
    hints = validate(Hints, {k: v for k, v in every.items() if k in Hints.model_fields}, "Options")
    for entry in [history] if isinstance(history, str | PathLike) else history:
        given |= _entry(str(entry), hints)
    given = merge(given, nest(overrides or {}))
    for name in SERIES:
        if isinstance(source := given.get(name), Mapping):
            given[name] = {**every, **source}
            if isinstance(source.get("file"), str | Path):
                given[name]["file"] = Path(source["file"]).expanduser().resolve()
    return validate(HistorySettings, given, "The history")


def _entry(entry: str, hints: Hints) -> dict[str, Any]:
    path = Path(entry)
    if path.is_dir():
        return _folder(path)
    if "=" in entry and not path.exists():
        name, _, place = entry.partition("=")
        if name not in SERIES:
            raise InputError(
                f"--history {entry}: {name!r} is not a series. {suggest(name, SERIES)}"
            )
        file, _, column = (place, "", "") if Path(place).exists() else place.partition("#")
        return {name: {"file": file, "column": column or None}}
    if path.suffix.lower() == ".toml":
        document = {"format": FORMAT} | read_toml(path)
        check_format(document, FORMAT, path)
        for source in document.values():
            if isinstance(source, dict) and isinstance(source.get("file"), str):
                source["file"] = path.parent / Path(source["file"]).expanduser()
        return document
    columns = [column for table in open_dated(path, hints) for column in table.columns]
    if found := {
        name: {"file": path, "column": name} for name in SERIES if matching(columns, name)
    }:
        return found
    raise InputError(
        f"{entry} has no column named after a series ({', '.join(SERIES)}). "
        f"Say which it holds, as in --history cash_rate={entry} or cash_rate={entry}#COLUMN."
    )


def _folder(folder: Path) -> dict[str, Any]:
    tables = sorted(
        (f for f in folder.iterdir() if f.suffix.lower() in _TABLE_ENDINGS), reverse=True
    )
    files = {name_key(file.stem): file for file in tables}
    found: dict[str, Any] = {}
    for name in SERIES:
        for stem, column in [(name, None), *_PUBLIC[name]]:
            if name not in found and name_key(stem) in files:
                found[name] = {"file": files[name_key(stem)], "column": column}
                if stem != name and name in IN_PERCENT:
                    found[name]["unit"] = "percent"
    if not found:
        raise InputError(
            f"{folder} has no history files. Name them after their series, such as cash_rate.csv, "
            "or fill a folder with `bsopt data fetch`."
        )
    return found
