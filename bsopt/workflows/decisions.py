"""From a result to a decision: pick a policy, explain it, apply it today, and export it."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from bsopt.analysis.advice import Advice, advice, check_state
from bsopt.analysis.choice import within_appetite
from bsopt.analysis.comparison import risk_bound
from bsopt.analysis.explanation import Explanation, explanation
from bsopt.data.names import FileName
from bsopt.data.writing import create
from bsopt.errors import InputError, suggest
from bsopt.models.protocol import habits
from bsopt.models.trace import Trace
from bsopt.policies.rules import DeepPolicy, Policy
from bsopt.results.result import Result, load_result
from bsopt.study.loading import StudySource
from bsopt.workflows.files import Overrides, PolicySource, home_of, load_policy, study_for


@dataclass(frozen=True)
class Pick:
    """With no policy inside the appetite, `policy` and the figures about it are None."""

    max_risk: float
    lowest_appetite: float
    """The smallest appetite that some policy meets."""
    policy: Path | None = None
    strategy: str | None = None
    validation_return: float | None = None
    validation_risk: float | None = None
    risk_bound: float | None = None
    test_return: float | None = None
    test_risk: float | None = None

    def __str__(self) -> str:
        appetite = f"{100 * self.max_risk:g}% at 95% confidence"
        if self.policy is None:
            return (
                f"No policy keeps its risk within {appetite}. The safest needs an appetite of "
                f"{self.lowest_appetite + 5e-5:.2%}."
            )
        style = ".2%" if abs(self.test_return or 0) >= 0.001 else ".4%"
        return (
            f"The best policy whose risk is within {appetite} is {self.policy}\n"
            f"On validation paths it earns {self.validation_return:{style}} at a risk of "
            f"{self.validation_risk:.2%} (at most {self.risk_bound:.2%}).\n"
            f"On test paths, which had no part in the choice, it earns {self.test_return:{style}} "
            f"at a risk of {self.test_risk:.2%}."
        )


def pick(result: Result | FileName, max_risk: float, *, strategy: str | None = None) -> Pick:
    """The policy with the highest validation return whose risk is at most `max_risk`, by an exact
    one-sided 95% bound on validation paths. `strategy` limits the choice to one strategy."""
    if not 0 <= max_risk <= 1:
        raise InputError(f"--max-risk is {max_risk:g}. Give a decimal from 0 to 1: 0.08 is 8%.")
    result = result if isinstance(result, Result) else load_result(result)
    front = result.front
    paths = result.summary["paths"]["validation"]
    if strategy is not None:
        if strategy not in (names := list(front["strategy"].unique())):
            raise InputError(
                f"{result.folder} has no strategy {strategy}. {suggest(strategy, names)}"
            )
        front = front[front["strategy"] == strategy]
    objectives = front[["validation_return", "validation_risk"]].to_numpy()
    bounds = risk_bound(objectives[:, 1], paths)
    row = within_appetite(objectives, paths, max_risk)
    if row is None:
        return Pick(max_risk, float(bounds.min()))
    best = front.iloc[row]
    figures = ("validation_return", "validation_risk", "test_return", "test_risk")
    return Pick(
        max_risk,
        float(bounds.min()),
        result.folder / best["policy"],
        best["strategy"],
        risk_bound=float(bounds[row]),
        **{name: float(best[name]) for name in figures},
    )


def explain(
    policy: PolicySource, *, study: StudySource = None, overrides: Overrides = None
) -> Explanation:
    """The policy in sentences, equations and spreadsheet formulas.

    Effects are measured on training paths of `study`: by default that of the result folder that
    the policy's file lies in, or else the default study.
    """
    loaded = load_policy(policy)
    return explanation(loaded, _follow(loaded, study or home_of(policy), overrides))


def advise(
    policy: PolicySource,
    state: Mapping[str, float],
    *,
    study: StudySource = None,
    overrides: Overrides = None,
) -> Advice:
    """Today's allocation, and each variable's part in it.

    A policy whose file has no `trained_range` is simulated, as in `explain`, to find its range.
    """
    loaded = load_policy(policy)
    ranges = loaded.rule.trained_range
    values = check_state(loaded, state)
    if ranges is None or study is not None or overrides:
        ranges = _follow(loaded, study or home_of(policy), overrides).ranges(loaded.variables)
    return advice(loaded, values, ranges)


def export(
    result: Result | FileName, file: FileName | None = None, *, policy: PolicySource | None = None
) -> Path:
    """Write a workbook, by default result.xlsx in the result's folder. An existing one is refused.

    Its rule, by default the chosen one, is live formulas that agree with `advise`.
    """
    from bsopt.report.workbook import workbook

    result = result if isinstance(result, Result) else load_result(result)
    path = result.folder / "result.xlsx" if file is None else Path(file)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} will be a workbook. End its name in .xlsx.")
    source = policy or result.chosen()
    loaded = load_policy(source)
    if isinstance(loaded, DeepPolicy):
        raise InputError("A deep policy has no short formulas. Export a linear or static one.")
    ranges = loaded.rule.trained_range or _follow(loaded, result.folder, None).ranges(
        loaded.variables
    )
    named = [f"This rule is {Path(source).name}."] if isinstance(source, str | PathLike) else []
    about = [*named, "", "What the study found, about its chosen rule:", *result.summary["finding"]]
    content = workbook(loaded.rule, ranges, about, result.front, result.summary)
    with create(path) as stream:
        stream.write(content)
    return path


def _follow(policy: Policy, study: StudySource, overrides: Overrides) -> Trace:
    settings = study_for(policy, study, overrides)
    model = settings.build_model()
    sample = model.split(settings.seed).train.take(slice(habits(model).traced_paths))
    return model.trace(policy, sample)
