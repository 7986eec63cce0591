"""The public series that can be downloaded, and where they are."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bsopt.errors import InputError, suggest


class Public(NamedTuple):
    file: str
    """Where it is kept, relative to the history folder."""
    url: str
    column: str
    """A series that a good reply holds."""


def _fred(series: str) -> Public:
    url = f"https://fred.stlouisfed.org/graph/fredgraph.csv?id={series}"
    return Public(f"us/{series}.csv", url, series)


def _ecb(item: str) -> Public:
    key = f"YC/B.U2.EUR.4F.G_N_A.SV_C_YM.{item}"
    url = f"https://data-api.ecb.europa.eu/service/data/{key}?format=csvdata"
    return Public(f"euro/ECB_{item}.csv", url, "OBS_VALUE")


_US = ["MORTGAGE30US", "FEDFUNDS", "M2OWN", "GS10", "CORALACBN", "DPSACBW027SBOG"]
_EURO = ["SR_3M", "SR_10Y", "BETA0", "BETA1", "BETA2", "BETA3", "TAU1", "TAU2"]
_SHILLER = Public("us/ie_data.xls", "http://www.econ.yale.edu/~shiller/data/ie_data.xls", "P")
GROUPS = {
    "us": [*map(_fred, _US), _SHILLER],
    "shiller": [_SHILLER],
    "ecb": [*map(_ecb, _EURO)],
    "snb": [
        Public("swiss/rendopar.csv", "https://data.snb.ch/api/cube/rendopar/data/csv/en", "b0")
    ],
}


def look_up(names: Iterable[str]) -> list[Public]:
    """Groups by name, and any FRED series as fred:ID."""
    found: list[Public] = []
    for name in names:
        if series := re.fullmatch(r"fred:([a-z0-9_]{1,40})", name, re.IGNORECASE | re.ASCII):
            found.append(_fred(series[1].upper()))
        elif name.lower() in GROUPS:
            found += GROUPS[name.lower()]
        else:
            raise InputError(f"{name!r} cannot be fetched. {suggest(name, [*GROUPS, 'fred:ID'])}")
    return list(dict.fromkeys(found))
