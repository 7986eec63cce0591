"""The deposit paper's backtest on US history, over three periods of 156 months.

Give the folder that holds curves/FRB_H15.csv, deposits/M2MOWN.csv and deposits/M2MSL.csv, and then
any settings to change, such as history.window=120.
"""

import sys
import tomllib
from pathlib import Path

import pandas as pd

import bsopt

# The paper's own years, the latest that the deposit rate covers, and those between.
LAST_MONTHS = ("2001-12-31", "2010-12-31", "2019-05-31")

folder, *changes = sys.argv[1:] or sys.exit(__doc__)
settings = {
    "model": "deposits",
    "history.curve": Path(folder, "curves", "FRB_H15.csv"),
    "history.client_rate": Path(folder, "deposits", "M2MOWN.csv"),
    "history.volume": Path(folder, "deposits", "M2MSL.csv"),
    "history.compounding": "semiannual",
}
for change in changes:
    name, _, value = change.partition("=")
    settings[name] = tomllib.loads(f"value = {value}")["value"]

tables = {}
for last in LAST_MONTHS:
    out = Path("results", "-".join(["deposits", last[:4], *changes]))
    result = bsopt.run(out=out, overrides=settings | {"history.last_date": last}, progress=True)
    period = f"{result.table('backtest')['month'][0]} to {last[:7]}"
    tables[period] = result.table("backtest_summary").set_index("strategy")
print(pd.concat(tables).round(4).to_string())
