"""A linear rule as equations to read, and as formulas to paste into a spreadsheet."""

from collections.abc import Mapping, Sequence
from math import isfinite

from bsopt.analysis.terms import Cell, Term, exp, largest, number, smallest, total
from bsopt.policies.rules import Activation, LinearPolicy
from bsopt.policies.vocabulary import Lever, Vocabulary

_EQUATIONS = {"relu": "max(0, {})", "sigmoid": "sigmoid({})", "softmax": "exp({})"}
_ZERO, _ONE = number(0), number(1)


def equations(rule: LinearPolicy) -> list[str]:
    vocabulary, lines = rule.vocabulary, []
    for action, weights, bias in zip(vocabulary.actions, rule.weights, rule.bias, strict=True):
        terms = "".join(
            f" {'-' if weight < 0 else '+'} {abs(weight):.4g} * {name}"
            for weight, name in zip(weights, rule.variables, strict=True)
            if weight
        )
        if lever := vocabulary.levers.get(action):
            floored = lever.lowest == 0
            lines.append(f"{action} = {'max(0, ' * floored}{bias:.4g}{terms}{')' * floored}")
        else:
            score = _EQUATIONS[rule.activation].format(f"{bias:.4g}{terms}")
            lines.append(f"{action} score = {score}")
    if vocabulary.levers:
        return lines + [
            f"{name}: {lever.meaning}"
            + f" (kept from {lever.lowest:g} to {lever.highest:g})" * isfinite(lever.highest)
            for name, lever in vocabulary.levers.items()
        ]
    fallback = (
        f"; all {vocabulary.actions[0]} if every score is 0" if rule.activation == "relu" else ""
    )
    lines.append(f"target share = score / sum of scores{fallback}")
    if stuck := vocabulary.unsellable:
        lines.append(f"If {stuck.action} already exceed their target, the others share the rest.")
    if vocabulary.limits:
        bounds = zip(vocabulary.actions, vocabulary.limits, strict=True)
        named = [
            f"{a} {100 * low:g}% to {100 * high:g}%" for a, (low, high) in bounds if low or high < 1
        ]
        order = ", ".join(vocabulary.actions[row] for row in vocabulary.absorbing_order)
        lines += [
            f"Limits: {', '.join(named)}.",
            f"What they cut off or add goes in turn to {order}.",
        ]
    return lines


def _bounded(term: Term, lever: Lever) -> Term:
    term = largest(number(lever.lowest), term) if isfinite(lever.lowest) else term
    return smallest(number(lever.highest), term) if isfinite(lever.highest) else term


class _Sheet:
    """Two columns, filled from A1 down."""

    def __init__(self, actions: Sequence[str]) -> None:
        self.actions = actions
        self.cells: list[Cell] = []

    def put(self, label: str, term: Term | float) -> Term:
        """Add a row, and give a reference to it."""
        value = term.value if isinstance(term, Term) else term
        self.cells.append(Cell(label, f"={term.text}" if isinstance(term, Term) else value, value))
        return Term(f"B{len(self.cells)}", value)

    def put_each(self, stage: str, terms: Sequence[Term]) -> list[Term]:
        return [self.put(f"{a} {stage}", term) for a, term in zip(self.actions, terms, strict=True)]


def spreadsheet(rule: LinearPolicy, state: Mapping[str, float]) -> list[Cell]:
    """Rows from A1 down: the state to type in, then scores and targets, and last the shares."""
    vocabulary, stuck = rule.vocabulary, rule.vocabulary.unsellable
    sheet = _Sheet(vocabulary.actions)
    names = dict.fromkeys([*rule.variables, *([stuck.held] if stuck else [])])
    inputs = {name: sheet.put(name, float(f"{state.get(name, 0.0):.4g}")) for name in names}
    sums = [
        sum(
            (number(w) * inputs[v] for w, v in zip(weights, rule.variables, strict=True) if w),
            number(bias),
        )
        for weights, bias in zip(rule.weights, rule.bias, strict=True)
    ]
    if vocabulary.levers:
        for term, (name, lever) in zip(sums, vocabulary.levers.items(), strict=True):
            sheet.put(name, _bounded(term, lever))
        return sheet.cells
    scores = sheet.put_each("score", _activate(sheet.put_each("sum", sums), rule.activation))
    shares = [score.over(total(*scores), int(row == 0)) for row, score in enumerate(scores)]
    stage, held = "target", _ZERO
    if stuck:
        targets, held = sheet.put_each(stage, shares), inputs[stuck.held]
        row = vocabulary.actions.index(stuck.action)
        stage, shares = "before limits", _around(targets, row, largest(targets[row], held))
    if vocabulary.limits:
        shares = _within_limits(sheet, sheet.put_each(stage, shares), vocabulary, held)
    sheet.put_each("share", shares)
    return sheet.cells


def _activate(sums: list[Term], activation: Activation) -> list[Term]:
    if activation == "relu":
        return [largest(_ZERO, term) for term in sums]
    # Shifting by the top sum changes no share, and keeps EXP from overflowing.
    top = largest(*sums)
    if activation == "softmax":
        return [exp(term - top) for term in sums]
    return [
        exp(smallest(term, _ZERO) - smallest(top, _ZERO)).over(
            _ONE + exp(smallest(term, _ZERO - term))
        )
        for term in sums
    ]


def _around(shares: list[Term], row: int, fixed: Term) -> list[Term]:
    others = total(*shares[:row], *shares[row + 1 :])
    return [
        fixed if at == row else (share * (_ONE - fixed)).over(others)
        for at, share in enumerate(shares)
    ]


def _within_limits(
    sheet: _Sheet, wanted: list[Term], vocabulary: Vocabulary, held: Term
) -> list[Term]:
    last = vocabulary.absorbing_order[-1]

    def bounded(row: int, share: Term) -> Term:
        low, high = map(number, (vocabulary.limits or ())[row])
        inside = smallest(largest(share, low), high)
        return largest(inside, held) if row == last else inside

    shares = sheet.put_each(
        "within limits", [bounded(row, share) for row, share in enumerate(wanted)]
    )
    for row in vocabulary.absorbing_order:
        rest = _ONE - total(*shares[:row], *shares[row + 1 :])
        shares[row] = sheet.put(f"{vocabulary.actions[row]} balanced", bounded(row, rest))
    return _around(shares, last, shares[last])
