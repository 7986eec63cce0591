"""How good, and how repeatable, is the default search with six and with nine variables?

Five search seeds share one set of paths, so that their spread is the search's alone.
"""

import pandas as pd

import bsopt

SIX = ["loan_rate", "bond_yield", "cash_rate", "charge_off", "leverage", "loan_share"]
NINE = [*SIX, "deposit_rate", "book_spread", "year"]

rows = []
for variables in (SIX, NINE):
    for seed in range(5):
        settings = {"policy.variables": variables, "seed": seed, "scenarios.seed": 0}
        result = bsopt.run(out=f"results/strength-{len(variables)}-{seed}", overrides=settings)
        ratios = result.front.eval(
            "train = train_return / train_risk\ntest = test_return / test_risk"
        )
        assert isinstance(ratios, pd.DataFrame)
        linear, static = (ratios[ratios["strategy"] == name] for name in ("linear", "static"))
        ratio = linear.nlargest(1, "train")["test"].item()
        rows.append(
            {
                "variables": len(variables),
                "ratio": ratio,
                # The static front's best on the test paths themselves: the hardest bar.
                "multiple": ratio / static["test"].max(),
                "hypervolume": result.summary["comparison"]["linear"]["hypervolume"],
            }
        )

table = pd.DataFrame(rows).groupby("variables").agg(["min", "max"])
table["hypervolume", "spread"] = table["hypervolume", "max"] / table["hypervolume", "min"] - 1
print(table.round(4).to_string())
