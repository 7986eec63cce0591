"""The chapters of a sensitivity study."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bsopt.analysis.cases import Case
from bsopt.analysis.findings import Findings
from bsopt.analysis.headline import contrast
from bsopt.analysis.settings import SensitivitySettings
from bsopt.formatting import join
from bsopt.models.protocol import READABLE
from bsopt.report.blocks import Block, Bullets, Chapter, Fold, Picture, Table, Text, with_interval
from bsopt.report.drawing import (
    LINE_COLOURS,
    in_percent,
    legend_below,
    panels,
    picture,
    strategy_colours,
)
from bsopt.report.tables import STYLES

_METRICS = ("return", "risk", "ratio")


def sensitivity_finding(
    findings: Findings, cases: Sequence[Case], indices: pd.DataFrame | None
) -> list[str]:
    benchmark, sentences = findings.benchmark, []
    signs = [
        case.scores[READABLE].less(case.scores[benchmark.name], "ratio").sign for case in cases
    ]
    if cases:
        losses = [
            f"{c.name} ({c.analysis})" for c, sign in zip(cases, signs, strict=True) if sign < 0
        ]
        sentences.append(
            f"In return per unit of risk, the rule beats the {benchmark.label.lower()} in "
            f"{signs.count(1)} of {len(cases)} cases, and loses in {join(losses) or 'none'}."
        )
    if indices is not None and not (moved := indices.dropna(subset="total")).empty:
        tops = moved.sort_values("total").groupby("objective")["setting"].last()
        named = [f"{setting} for {objective}" for objective, setting in tops.items()]
        sentences.append(
            f"Of the assumptions that were varied, what matters most is {join(named)}."
        )
    return sentences


def sensitivity_chapters(
    findings: Findings,
    cases: Sequence[Case],
    indices: pd.DataFrame | None,
    settings: SensitivitySettings,
) -> list[Chapter]:
    labels = {name: each.label for name, each in findings.contenders.items()}
    benchmark, chapters = findings.benchmark, []
    for number, (title, group) in enumerate(groupby(cases, lambda case: case.analysis), 1):
        some = list(group)
        single = all(len(case.scores[READABLE].objectives) == 1 for case in some)
        subject, shown = "the readable rule", labels
        if settings.policy and single:
            subject, shown = settings.policy.name, labels | {READABLE: settings.policy.name}
        basis = "each strategy's chosen policy" if single else "means over each strategy's front"
        verdicts = [
            f"{case.name}: {subject} "
            f"{contrast(case.scores[READABLE], case.scores[benchmark.name], intervals=True)}. "
            f"{case.description}"
            for case in some
        ]
        blocks: list[Block] = [
            Text(
                f"Against the {benchmark.label.lower()} on test paths, taking {basis}, "
                "with paired 95% intervals in points:"
            ),
            Bullets(verdicts),
            _bars(f"sensitivity-{number}", some, shown),
            Fold("The figures", _table(some, shown)),
        ]
        chapters.append(Chapter(title, blocks))
    if indices is not None:
        chapters.append(Chapter("Which assumptions matter", _sobol(indices, settings)))
    return chapters


def _table(cases: Sequence[Case], labels: Mapping[str, str]) -> Table:
    rows: list[list[str | tuple[str, str]]] = []
    for case in cases:
        rule = case.scores[READABLE]
        for name, scores in case.scores.items():
            own = [with_interval(scores.estimate(metric), STYLES[metric]) for metric in _METRICS]
            lead = "" if name == READABLE else with_interval(rule.less(scores, "ratio"), "+.2f")
            rows.append([case.name, labels.get(name, name), *own, lead])
    columns = ["Case", "Strategy", "Return", "Risk", "Ratio", "The rule's lead in ratio"]
    return Table("With 95% intervals; the lead's is paired.", columns, rows, names=2)


def _bars(name: str, cases: Sequence[Case], labels: Mapping[str, str]) -> Picture:
    colours, thickness = strategy_colours(list(labels)), 0.8 / len(labels)

    def draw(figure: Figure) -> None:
        grid = panels(figure, len(_METRICS), sharey=True)
        for axes, metric in zip(grid, _METRICS, strict=True):
            for at, (strategy, label) in enumerate(labels.items()):
                rows = [row for row, case in enumerate(cases) if strategy in case.scores]
                value, low, high = np.array(
                    [cases[row].scores[strategy].estimate(metric) for row in rows]
                ).T
                places = np.array(rows) + (at + 0.5) * thickness - 0.4
                axes.barh(places, value, thickness, color=colours[strategy], label=label)
                axes.hlines(places, low, high, color="black", lw=1)
            axes.set_title(metric.capitalize())
            axes.grid(visible=False, axis="y")
            if metric != "ratio":
                in_percent(axes.xaxis)
        grid[0].set_yticks(range(len(cases)), [case.name[:32] for case in cases])
        grid[0].invert_yaxis()
        legend_below(figure, grid[0])

    return picture(name, "Black lines are 95% intervals.", min(1.1 + 0.65 * len(cases), 16), draw)


def _sobol(indices: pd.DataFrame, settings: SensitivitySettings) -> list[Block]:
    groups = list(indices.groupby("objective", sort=False))
    verdicts = []
    for objective, rows in groups:
        if rows["total"].isna().all():
            verdicts.append(f"The {objective} does not move at all.")
            continue
        top = rows.nlargest(1, "total").iloc[0]
        verdicts.append(
            f"The {objective} averages {top['objective_mean']:.2%}, with a standard deviation of "
            f"{100 * top['objective_sd']:.2f} points. {top['setting']} has the largest part in its "
            f"variance: {top['total']:.0%} ± {top['total_margin']:.0%}."
        )

    def draw(figure: Figure) -> None:
        grid = panels(figure, len(groups), sharey=True)
        for axes, (objective, rows) in zip(grid, groups, strict=True):
            for at, (column, label) in enumerate(
                [("first_order", "Alone"), ("total", "With interactions")]
            ):
                places, margin = np.arange(len(rows)) + 0.4 * at - 0.2, rows[f"{column}_margin"]
                axes.barh(places, rows[column], 0.4, color=LINE_COLOURS[at], label=label)
                axes.hlines(
                    places, rows[column] - margin, rows[column] + margin, color="black", lw=1
                )
            axes.set_title(f"Share of the variance of {objective}")
            axes.grid(visible=False, axis="y")
            in_percent(axes.xaxis)
        names = [f"{r['setting']}, {r['low']:g} to {r['high']:g}" for r in rows.to_dict("records")]
        grid[0].set_yticks(range(len(names)), names)
        grid[0].invert_yaxis()
        legend_below(figure, grid[0])

    return [
        Text(
            "The policy is held fixed while these assumptions vary together, each evenly over its "
            f"range ({settings.sobol_samples} base samples). A wider range would give an "
            "assumption a larger part."
        ),
        Bullets(verdicts),
        picture("sobol", "Sobol indices, with 95% intervals.", 1.2 + 0.2 * len(indices), draw),
    ]
