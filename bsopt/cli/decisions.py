"""The commands about one policy."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bsopt
from bsopt.cli import options
from bsopt.cli.printing import print_json, print_table, tell
from bsopt.errors import InputError
from bsopt.formatting import number


def pick(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result folder.")],
    max_risk: Annotated[float, Option(help="The risk appetite, as a decimal: 0.08 is 8%.")],
    strategy: Annotated[str | None, Option(help="Pick from one strategy, such as linear.")] = None,
    json: options.Json = False,
) -> None:
    """Pick the best policy within a risk appetite."""
    found = bsopt.pick(folder.absolute() if json else folder, max_risk, strategy=strategy)
    if json:
        print_json({**asdict(found), "message": str(found)})
    else:
        print(found)


def explain(
    policy: options.PolicyFile,
    study: options.PolicyStudy = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    json: options.Json = False,
) -> None:
    """Put a rule into words and spreadsheet formulas."""
    changes = options.overrides(assignments, {"seed": seed})
    found = bsopt.explain(policy, study=options.study_of(policy, study), overrides=changes)
    if json:
        print_json({**vars(found), "effects": found.effects.to_dict("index")})
    else:
        print(found)


def advise(
    policy: options.PolicyFile,
    state: Annotated[
        list[str] | None, Argument(metavar="NAME=VALUE...", help="Today's state, as decimals.")
    ] = None,
    study: options.PolicyStudy = None,
    assignments: options.Assignments = None,
    json: options.Json = False,
) -> None:
    """Give today's allocation, and each variable's part in it."""
    values = _state(state or [])
    found = bsopt.advise(policy, values, study=study, overrides=options.overrides(assignments, {}))
    for warning in found.warnings:
        tell(f"Warning: {warning}")
    if json:
        print_json(asdict(found))
        return
    rows = [
        ("Usual target", found.usual, ".1%"),
        *(
            (f"{name} = {values[name]:g}", part, "+.1%")
            for name, part in found.contributions.items()
        ),
        ("Target today", found.target, ".1%"),
        ("Hold", found.allocation, ".1%"),
    ]
    print_table(
        "Shares of assets:",
        ["", *found.allocation],
        (
            [label, *(format(share, style) for share in shares.values())]
            for label, shares, style in rows
        ),
    )
    for note in found.notes:
        print(note)


def evaluate(
    policy: options.PolicyFile,
    scenarios: Annotated[
        Path | None, Option(help="A scenario table. Default: the study's test paths.")
    ] = None,
    trace: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Also write every path's balance sheets.")
    ] = None,
    study: options.PolicyStudy = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Score a policy on every path."""
    from bsopt.data.writing import refuse_existing, to_csv, write_text
    from bsopt.workflows.files import study_for

    if trace:
        refuse_existing(trace)
    loaded, changes = bsopt.load_policy(policy), options.overrides(assignments, {"seed": seed})
    settings = study_for(loaded, options.study_of(policy, study), changes)
    model = settings.build_model(threads)
    paths = model.read_scenarios(scenarios) if scenarios else model.split(settings.seed).test
    row = bsopt.compare({"policy": loaded}, paths, study=settings, threads=threads).iloc[0]
    if trace:
        write_text(trace, to_csv(model.trace(loaded, paths).sheets))
        tell(f"Wrote {trace}.")
    styles = {"return": ".2%", "risk": ".2%", "ratio": ".2f"}
    if json:
        intervals = {name: [row[f"{name}_low"], row[f"{name}_high"]] for name in styles}
        print_json(
            {name: row[name] for name in styles} | {"paths": len(paths), "intervals": intervals}
        )
        return
    print_table(
        f"{policy} on {len(paths):,} paths:",
        ["", "Value", "95% from", "to"],
        (
            [name.capitalize(), *(number(row[name + end], style) for end in ("", "_low", "_high"))]
            for name, style in styles.items()
        ),
    )


def _state(pairs: list[str]) -> dict[str, float]:
    from bsopt.data.numbers import parse_number

    state = {}
    for pair in pairs:
        name, _, text = (part.strip() for part in pair.partition("="))
        value = parse_number(text, "," if "," in text else ".")
        if value is None:
            raise InputError(f"{pair} does not give {name} a number. Write it like {name}=0.04.")
        if name in state:
            raise InputError(f"{name} is given twice. Keep one.")
        state[name] = value
    return state
