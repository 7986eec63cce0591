"""The commands that read history."""

from typing import Annotated, Any

from typer import Option

import bsopt
from bsopt.cli import options, reading
from bsopt.cli.printing import print_paragraphs, print_table, tell

History = Annotated[
    list[str],
    Option(
        metavar="SOURCE",
        help="A folder, a table, a TOML file, NAME=FILE or NAME=FILE#COLUMN. Repeatable. NAME is "
        "loan_rate, cash_rate, deposit_rate, bond_yield, charge_off, stock_price, dividend "
        "or deposits; for other models, curve, client_rate or volume.",
    ),
]


def calibrate(
    history: History,
    model: options.ModelName = None,
    first: Annotated[
        str | None,
        Option("--from", metavar="YEAR", help="The first year, or a curve's first date."),
    ] = None,
    last: Annotated[
        str | None, Option("--to", metavar="YEAR", help="The last year, or a curve's last date.")
    ] = None,
    panel: Annotated[
        bool, Option("--panel", help="Each matching deposits series is one bank.")
    ] = False,
    out: options.Out = None,
    assignments: options.Assignments = None,
    unit: reading.Unit = None,
    sheet: reading.Sheet = None,
    date_column: reading.DateColumn = None,
    day_first: reading.DayFirst = False,
    month_first: reading.MonthFirst = False,
    year_first: reading.YearFirst = False,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
) -> None:
    """Fit a model's scenarios to your own history."""
    model = model or "bank"
    window: dict[str, Any] = {"first_date": first, "last_date": last}
    if model == "bank":
        years = [int(text) if text and text.isdecimal() else text for text in (first, last)]
        window = dict(zip(["first_year", "last_year"], years, strict=True))
    changes = options.overrides(assignments, {**window, "deposits.panel": panel})
    hints = reading.hints(
        day_first,
        month_first,
        year_first,
        unit=unit,
        sheet=sheet,
        date_column=date_column,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
    )
    result = bsopt.calibrate(history, model=model, out=out, overrides=changes, reading=hints)
    _warn(result.summary["warnings"])
    for name, origin in result.summary["series"].items():
        print(f"{name}: {origin}")
    print()
    print_paragraphs(result.summary["finding"])
    file = result.folder / "calibration.json"
    print(
        f"\nCalibration: {file}\nReport: {result.report}\n"
        f"Use it: bsopt run{f' --model {model}' * (model != 'bank')} --set "
        f"scenarios.calibration={file}"
    )


def backtest(
    policy: options.PolicyFile,
    history: History,
    first_year: Annotated[
        int, Option("--from", metavar="YEAR", help="The first window's start.")
    ] = 1985,
    study: options.PolicyStudy = None,
    out: options.Out = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    unit: reading.Unit = None,
    sheet: reading.Sheet = None,
    date_column: reading.DateColumn = None,
    day_first: reading.DayFirst = False,
    month_first: reading.MonthFirst = False,
    year_first: reading.YearFirst = False,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
) -> None:
    """Follow a policy through real history."""
    hints = reading.hints(
        day_first,
        month_first,
        year_first,
        unit=unit,
        sheet=sheet,
        date_column=date_column,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
    )
    result = bsopt.backtest(
        policy,
        history,
        first_year=first_year,
        out=out,
        study=options.study_of(policy, study),
        overrides=options.overrides(assignments, {"seed": seed}),
        reading=hints,
        threads=threads,
        progress=True,
    )
    _warn(result.summary["warnings"])
    print_table(
        "\nOver all windows:",
        ["Strategy", "Mean return", "Share failed", "Worst return"],
        (
            [name, *(f"{value:.1%}" for value in metrics.values())]
            for name, metrics in result.summary["comparison"].items()
        ),
    )
    print_paragraphs(result.summary["finding"])
    print(f"\nReport: {result.report}")


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")
