"""Numbers as people write them: decimal commas, thousands marks and percent signs."""

import re
from collections.abc import Iterable

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " "})
MISSING = frozenset({"", ".", "-", "na", "n/a", "#n/a", "nan", "nd", "null", "none"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+"
    return re.compile(
        rf"([+-]?)({whole})(?:[{decimal}](\d*))?(?:[eE]([+-]?\d{{1,4}}))? ?(%?)", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell with that decimal mark, or None if it is no number. 7% is 0.07."""
    text = cell.translate(_TIDY).strip().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    match = _PATTERNS[decimal].fullmatch(text)
    if not match or not (match[2] or match[3]):
        return None
    sign, whole, fraction, power, percent = match.groups("")
    digits = "".join(filter(str.isdigit, whole))
    # Moving the exponent, rather than dividing by 100, gives 7% the very bits of 0.07.
    return float(f"{sign}0{digits}.{fraction}e{int(power or 0) - 2 * len(percent)}")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark shown by the first cell that can be read one way only; None if it matters
    and no cell shows it, as in a table of nothing but values like 1,234."""
    ambiguous = False
    for cell in cells:
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return "," if with_point is None else "."
        ambiguous |= with_point != with_comma
    return None if ambiguous else "."
