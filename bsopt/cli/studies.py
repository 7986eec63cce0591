"""The commands that fill a result folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import bsopt
from bsopt.cli import options
from bsopt.cli.printing import print_paragraphs, print_table
from bsopt.errors import InputError
from bsopt.formatting import CHANCE, number

if TYPE_CHECKING:
    from bsopt.results.result import Result


def run(
    study: options.StudyFile = None,
    model: options.ModelName = None,
    deep: options.Deep = False,
    out: options.Out = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
) -> None:
    """Find the front of readable rules, test it and report."""
    changes = options.overrides(assignments, {"model": model, "seed": seed, "policy.deep": deep})
    _close(bsopt.run(study, out=out, overrides=changes, threads=threads, progress=True))


def select(
    study: options.StudyFile = None,
    race: Annotated[bool, Option("--race", help="Drop poor configurations early.")] = False,
    candidates: Annotated[
        str | None, Option(metavar="A,B,...", help="The variables to choose among.")
    ] = None,
    criterion: Annotated[
        str | None, Option(metavar="NAME", help="Rank by ratio (the default) or hypervolume.")
    ] = None,
    model: options.ModelName = None,
    deep: options.Deep = False,
    out: options.Out = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
) -> None:
    """Choose the rule's variables and activation."""
    flags = {
        "model": model,
        "seed": seed,
        "policy.deep": deep,
        "selection.race": race,
        "selection.criterion": criterion,
        "selection.candidates": None
        if candidates is None
        else candidates.replace(",", " ").split(),
    }
    changes = options.overrides(assignments, flags)
    _close(bsopt.select(study, out=out, overrides=changes, threads=threads, progress=True))


def sensitivity(
    study: options.StudyFile = None,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="SETTING=A,B,...", help="Sweep this, not the paper's setting. Repeatable."),
    ] = None,
    reoptimise: Annotated[
        bool, Option("--reoptimise", "--reoptimize", help="Search again at each --sweep value.")
    ] = False,
    policy: Annotated[
        Path | None, Option(help="The policy to hold fixed. Default: the study's chosen rule.")
    ] = None,
    model: options.ModelName = None,
    deep: options.Deep = False,
    out: options.Out = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
) -> None:
    """Vary the assumptions: sweeps, regimes, stresses, Sobol."""
    if reoptimise and not sweep:
        raise InputError("--reoptimise applies to --sweep. Add --sweep SETTING=A,B, or drop it.")
    flags = {
        "model": model,
        "seed": seed,
        "policy.deep": deep,
        "sensitivity.policy": policy,
        "sensitivity.sweeps": [_sweep(text, reoptimise) for text in sweep] if sweep else None,
    }
    changes = options.overrides(assignments, flags)
    result = bsopt.sensitivity(study, out=out, overrides=changes, threads=threads, progress=True)
    table = result.table("sensitivity")
    print_table(
        "\nThe readable rule in each case, on test paths:",
        ["Analysis", "Case", "Return", "Risk", "Ratio"],
        (
            [row["analysis"], str(row["case"]), *_figures(row)]
            for row in table[table["strategy"] == "linear"].to_dict("records")
        ),
    )
    _close(result)


def _sweep(text: str, reoptimise: bool) -> dict[str, Any]:
    from bsopt.study.loading import parse_value

    setting, _, values = text.partition("=")
    if not values.strip():
        raise InputError(
            f"--sweep {text} has no values. Write it like --sweep bank.recovery=0,0.5,1."
        )
    return {
        "setting": setting.strip(),
        "values": parse_value(f"[{values}]"),
        "reoptimise": reoptimise,
    }


def _figures(metrics: dict[Any, Any]) -> list[str]:
    styles = {"return": ".1%", "risk": CHANCE, "ratio": ".2f"}
    return [number(metrics[name], style) for name, style in styles.items()]


def _close(result: "Result") -> None:
    summary = result.summary
    print_table(
        f"\nMeans over each front, on {summary['paths']['test']:,} test paths:",
        ["Strategy", "Return", "Risk", "Ratio", "Hypervolume"],
        (
            [name, *_figures(metrics), number(metrics["hypervolume"], ".3f")]
            for name, metrics in summary["comparison"].items()
        ),
    )
    print_paragraphs(summary["finding"])
    print(f"\nChosen rule: {result.chosen()}\nReport: {result.report}")
