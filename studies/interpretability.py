"""The price of interpretability: how much of a network's gain do rules of 1 to 9 variables keep?

Each rule adds to the one before it the variable that a short search ranks best on validation
paths. It then gets the default search. Every policy is the one that validation paths choose.
"""

from typing import Any

import pandas as pd

import bsopt

VARIABLES = ["loan_rate", "bond_yield", "cash_rate", "charge_off", "leverage", "loan_share"]
VARIABLES += ["deposit_rate", "book_spread", "year"]


def trial(variables: list[str]) -> float:
    settings = {"policy.variables": variables, "search.generations": 40}
    result = bsopt.run(out=f"results/price/trial-{'+'.join(variables)}", overrides=settings)
    rules = result.front[result.front["strategy"] == "linear"]
    return float((rules["validation_return"] / rules["validation_risk"]).max())


def row(name: str, result: bsopt.Result, strategy: str) -> dict[str, Any]:
    chosen, search = result.summary["chosen"][strategy], result.summary["search"][strategy]
    return {
        "policy": name,
        "file": result.chosen(strategy),
        "parameters": search["parameters"],
        "path-years, billions": search["path_steps"] / 1e9,
        "front hypervolume": result.summary["comparison"][strategy]["hypervolume"],
        **{metric: chosen[metric] for metric in ("return", "risk", "ratio")},
    }


deep = bsopt.run(out="results/deep", overrides={"policy.deep": True}, progress=True)
rows = [row("static", deep, "static")]
used: list[str] = []
while unused := [name for name in VARIABLES if name not in used]:
    used.append(max(unused, key=lambda name: trial([*used, name])) if unused[1:] else unused[0])
    rule = bsopt.run(out=f"results/price/rule-{len(used)}", overrides={"policy.variables": used})
    rows.append(row(f"{len(used)}: + {used[-1]}", rule, "linear"))
rows.append(row("deep", deep, "deep"))

table = pd.DataFrame(rows).set_index("policy")
ratio = table["ratio"]
table["share kept"] = (ratio - ratio["static"]) / (ratio["deep"] - ratio["static"])
paired = bsopt.compare({str(name): file for name, file in table.pop("file")[::-1].items()})
table = table.join(paired[["ratio_lead_low", "ratio_lead_high"]].add_prefix("deep's "))
print(table.round(4).to_string())
