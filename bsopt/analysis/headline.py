"""The finding in plain words. A difference is claimed only if its paired interval excludes zero."""

from bsopt.analysis.findings import Contender, Findings
from bsopt.formatting import chance, join
from bsopt.models.base import Wording
from bsopt.models.strategies import BACKPROP, DEEP
from bsopt.policies.rules import LinearPolicy
from bsopt.search.comparison import Estimate, Scores, difference, estimate, quotient

_NETWORKS = {DEEP: "A deep policy", BACKPROP: "A network trained by backpropagation"}


def headline(findings: Findings) -> list[str]:
    rule, benchmark, model = findings.readable, findings.benchmark, findings.model
    wording, against = model.wording, benchmark.label.lower()
    watched = [model.vocabulary.variables[name].phrase for name in rule.policy.variables]
    # The search starts from fixed policies, and one of them can be chosen.
    is_fixed = isinstance(rule.policy, LinearPolicy) and not rule.policy.weights.any()
    heeds = "gives no weight to" if is_fixed else "watches"
    horizon = f"{findings.paths.test.steps} {wording.step}s"
    measure = wording.measure
    subject = f"best {against}, in {measure}," if benchmark.searched else against
    sentences = [
        f"A rule that {heeds} {join(watched)} {_result(rule, wording)} over {horizon}.",
        f"The {subject} {_result(benchmark, wording)}. Against it, the rule "
        f"{contrast(rule.chosen_test, benchmark.chosen_test)}.",
    ]
    gain = difference(rule.validated[rule.chosen, 0], benchmark.validated[0, 0])
    if rule.too_risky:
        sentences.append(
            f"On validation paths no rule was as safe as the {against}, so the safest was chosen."
        )
    elif wording.matches_risk and gain <= 0:
        sentences.append(
            f"On validation paths no rule earned more than the {against} at no more risk, so this "
            "study gives no reason to change."
        )
    for name, network in _NETWORKS.items():
        if (deep := findings.contenders.get(name)) is None:
            continue
        sentences.append(
            f"{network}, which no board could read, {_result(deep, wording)}. Against the "
            f"rule, it {contrast(deep.chosen_test, rule.chosen_test)}."
        )
        lead = deep.chosen_test.less(benchmark.chosen_test, wording.criterion).sign
        if lead == (-1 if wording.loss else 1):
            scores = rule.chosen_test, deep.chosen_test, benchmark.chosen_test
            kept = gain_kept(*scores, wording.criterion).value
            sentences[-1] += (
                f" The rule keeps {kept:.0%} of its gain over the {against} in {measure}."
            )
    for each in findings.deep:
        if each.front.training and (warning := each.front.training.warning):
            sentences.append(f"{each.label}: {warning}")
    safest = rule.test.objectives[rule.validation[:, 1].argmin()]
    boldest = rule.test.objectives[rule.validation[:, 0].argmax()]
    if len(rule.validation) > 1 or not wording.loss:
        sentences.append(
            f"The safest readable rule found {wording.fails} in {chance(safest[1])} of futures and "
            f"{_earns(safest[0], wording)}; the most rewarding {_earns(boldest[0], wording)} and "
            f"{wording.fails} in {chance(boldest[1])}."
        )
    return sentences


def gain_kept(rule: Scores, deep: Scores, benchmark: Scores, metric: str = "ratio") -> Estimate:
    """The share of the deep policy's gain over the benchmark that a rule keeps."""
    base, sign = benchmark.metric(metric), -1 if metric == "loss" else 1
    gains = (sign * difference(scores.metric(metric), base) for scores in (rule, deep))
    return estimate(quotient(*gains))


def contrast(one: Scores, other: Scores, *, intervals: bool = False) -> str:
    """How `one` differs from `other`, as a phrase that follows its name."""
    return leads(one.less(other, "return"), one.less(other, "risk"), intervals=intervals)


def leads(in_return: Estimate, in_risk: Estimate, *, intervals: bool = False) -> str:
    phrases = [
        (in_return, ["earns about the same", "earns {} more", "earns {} less"]),
        (in_risk, ["is about as safe", "has a risk {} higher", "has a risk {} lower"]),
    ]
    parts = []
    for lead, by_sign in phrases:
        style = "+z.2f" if abs(lead.value) >= 1e-4 or not lead.value else "+z.4f"
        span = f" ({100 * lead.low:{style}} to {100 * lead.high:{style}})"
        parts.append(by_sign[lead.sign].format(_points(lead)) + span * intervals)
    return " and ".join(parts)


def _result(contender: Contender, wording: Wording) -> str:
    earned, risk = contender.chosen_test.objectives[0]
    return f"{_earns(earned, wording)} a year and {wording.fails} in {chance(risk)} of futures"


def _earns(earned: float, wording: Wording) -> str:
    if wording.lowest_return < 0 and earned <= 0:
        return f"costs {abs(earned):{wording.return_style}}"
    return f"earns {earned:{wording.return_style}}"


def _points(lead: Estimate) -> str:
    points = abs(100 * lead.value)
    if points < 1e-4:
        return "under 0.0001 points"
    return f"{points:.1f} points" if points >= 0.1 else f"{points:.1g} points"
