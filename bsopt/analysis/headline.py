"""The finding in plain words. A difference is claimed only if its paired interval excludes zero."""

from bsopt.analysis.comparison import Estimate, Scores, estimate, quotient
from bsopt.analysis.findings import Contender, Findings
from bsopt.formatting import chance, join
from bsopt.models.protocol import DEEP


def headline(findings: Findings) -> list[str]:
    rule, benchmark, model = findings.readable, findings.benchmark, findings.model
    watched = [model.vocabulary.variables[name].phrase for name in rule.policy.variables]
    horizon = f"{model.steps(findings.paths.test)} {model.wording.step}s"
    sentences = [
        f"A rule that watches {join(watched)} {_result(rule)} over {horizon}.",
        f"The best {benchmark.label.lower()}, in return per unit of risk, "
        f"{_result(benchmark)}. Against it, the rule "
        f"{contrast(rule.chosen_test, benchmark.chosen_test)}.",
    ]
    if deep := findings.contenders.get(DEEP):
        sentences.append(
            f"A deep policy, which no board could read, {_result(deep)}. Against the rule, it "
            f"{contrast(deep.chosen_test, rule.chosen_test)}."
        )
        if deep.chosen_test.less(benchmark.chosen_test, "ratio").sign > 0:
            kept = gain_kept(rule.chosen_test, deep.chosen_test, benchmark.chosen_test)
            sentences[-1] += (
                f" The rule keeps {kept.value:.0%} of its gain over the {benchmark.label.lower()} "
                "in return per unit of risk."
            )
    safest = rule.test.objectives[rule.validation[:, 1].argmin()]
    boldest = rule.test.objectives[rule.validation[:, 0].argmax()]
    sentences.append(
        f"The safest readable rule found fails in {chance(safest[1])} of futures and earns "
        f"{safest[0]:.1%}; the most rewarding earns {boldest[0]:.1%} and fails in "
        f"{chance(boldest[1])}."
    )
    return sentences


def gain_kept(rule: Scores, deep: Scores, benchmark: Scores, metric: str = "ratio") -> Estimate:
    """The share of the deep policy's gain over the benchmark that a rule keeps."""
    base = benchmark.metric(metric)
    return estimate(quotient(rule.metric(metric) - base, deep.metric(metric) - base))


def contrast(one: Scores, other: Scores, *, intervals: bool = False) -> str:
    """How `one` differs from `other`, as a phrase that follows its name."""
    phrases = {
        "return": ["earns about the same", "earns {} more", "earns {} less"],
        "risk": ["is about as safe", "has a risk {} higher", "has a risk {} lower"],
    }
    parts = []
    for metric, by_sign in phrases.items():
        difference = one.less(other, metric)
        span = (
            f" ({100 * difference.low:+.2f} to {100 * difference.high:+.2f})" if intervals else ""
        )
        parts.append(by_sign[difference.sign].format(_points(difference)) + span)
    return " and ".join(parts)


def _result(contender: Contender) -> str:
    earned, risk = contender.chosen_test.objectives[0]
    return f"earns {earned:.1%} a year and fails in {chance(risk)} of futures"


def _points(difference: Estimate) -> str:
    points = abs(100 * difference.value)
    return f"{points:.1f} points" if points >= 0.1 else f"{points:.1g} points"
