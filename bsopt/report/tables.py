"""Tables of fronts and of their comparison."""

import numpy as np

from bsopt.analysis.choice import appetites, within_appetite
from bsopt.analysis.comparison import Scores, risk_bound
from bsopt.analysis.findings import Contender, Findings
from bsopt.formatting import CHANCE, chance
from bsopt.report.blocks import Table, with_interval
from bsopt.settings import Section, leaves
from bsopt.study.template import to_toml

STYLES = {"return": ".1%", "risk": CHANCE, "ratio": ".2f", "hypervolume": ".3f"}


def appetite_table(findings: Findings) -> Table:
    paths = len(findings.paths.validation)

    def best(contender: Contender, appetite: float) -> str | tuple[str, str]:
        row = within_appetite(contender.validation, paths, appetite)
        if row is None:
            return "none is safe enough"
        earned, risk = contender.test.objectives[row]
        return f"{earned:.1%}", f"risk {chance(risk)} · {contender.file(row).rpartition('/')[2]}"

    risks = np.concatenate([each.validation[:, 1] for each in findings.searched])
    return Table(
        "The best return at each risk. Each policy was picked on validation paths, where its risk "
        "is within the limit at 95% confidence; the figures are from test paths.",
        ["Risk accepted", *(each.label for each in findings.searched)],
        [
            [f"up to {100 * level:g}%", *(best(each, level) for each in findings.searched)]
            for level in appetites(risk_bound(risks, paths))
        ],
    )


def comparison_table(findings: Findings) -> Table:
    def cells(scores: Scores) -> list[tuple[str, str]]:
        return [with_interval(scores.estimate(name), style) for name, style in STYLES.items()]

    rows: list[list[str | tuple[str, str]]] = []
    for each in findings.contenders.values():
        count = len(each.front.policies)
        rows.append([(each.label, f"front of {count}" if each.searched else ""), *cells(each.test)])
    rows += [
        [(each.label, "chosen policy"), *cells(each.chosen_test)] for each in findings.searched
    ]
    return Table(
        "On test paths, with 95% intervals. A front's return and risk are means over its policies, "
        "and the ratio is one over the other. Hypervolume is the area that the policies dominate, "
        "measured from a return of 0 and a risk of 100%.",
        ["Strategy", "Return", "Risk", "Ratio", "Hypervolume"],
        rows,
    )


def paired_table(findings: Findings) -> Table:
    rows: list[list[str | tuple[str, str]]] = []
    for one, other in findings.pairs:
        name = f"{one.label} against {other.label.lower()}"
        for kind, mine, theirs in [
            ("fronts", one.test, other.test),
            ("chosen policies", one.chosen_test, other.chosen_test),
        ]:
            points = [with_interval(mine.less(theirs, m), "+.2f", 100) for m in ("return", "risk")]
            rows.append([(name, kind), *points, with_interval(mine.times(theirs, "ratio"), ".2f")])
    return Table(
        "Differences on the same test paths, with paired 95% intervals. They allow for the luck of "
        "the paths, not for errors in the model.",
        ["Comparison", "Return, points", "Risk, points", "Ratio, as a multiple"],
        rows,
    )


def search_table(findings: Findings) -> Table:
    step, steps = findings.model.wording.step, findings.model.steps(findings.paths.train)
    return Table(
        "The work of each search, on training paths alone.",
        ["Strategy", "Parameters", "Generations", f"Path-{step}s simulated, millions"],
        [
            [
                each.label,
                str(each.front.parameters),
                ", ".join(str(len(history) - 1) for history in each.front.history),
                f"{each.front.simulated_paths * steps / 1e6:,.0f}",
            ]
            for each in findings.searched
        ],
    )


def settings_table(settings: Section) -> Table:
    rows = [
        # A file's folder would tell the report's readers about the author's disk.
        [name, getattr(value, "name", None) or to_toml(_rounded(value)), field.description or ""]
        for name, field, value in leaves(settings)
        if value is not None and not name.endswith(".starts")
    ]
    return Table("manifest.json has them in full.", ["Setting", "Value", "Meaning"], rows, names=3)


def _rounded(value: object) -> object:
    if isinstance(value, tuple):
        return [_rounded(item) for item in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value
