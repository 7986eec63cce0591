"""Does the race find the full grid's winner, or one tied with it, and for how much work?"""

import pandas as pd

import bsopt

rows = []
for seed in (0, 1, 2):
    grid, race = (
        bsopt.select(
            out=f"results/{name}-{seed}",
            overrides={"seed": seed, "selection.race": name == "race"},
            progress=True,
        )
        for name in ("grid", "race")
    )
    ranking = grid.table("selection").set_index(["variables", "activation"])
    winner = tuple(race.table("selection").iloc[0][["variables", "activation"]])
    place = list(ranking.index).index(winner)
    work = [result.summary["selection"]["path_steps"] for result in (grid, race)]
    rows.append(
        {
            "seed": seed,
            "grid winner": " ".join(ranking.index[0]),
            "race winner": " ".join(winner),
            "its place in the grid": place + 1,
            "tied": ranking["tied"].iloc[place],
            "grid path-years, billions": round(work[0] / 1e9),
            "race's share": round(work[1] / work[0], 3),
        }
    )
    print(pd.DataFrame(rows).to_string(index=False), flush=True)
