"""A linear rule as equations to read, and as formulas to paste into a spreadsheet."""

from collections.abc import Mapping, Sequence

from bsopt.arrays import Floats
from bsopt.policies.rules import LinearPolicy

Cell = tuple[str, float | str]
"""A label for column A, and a number or a formula for column B."""

_EQUATIONS = {"relu": "max(0, {})", "sigmoid": "sigmoid({})", "softmax": "exp({})"}


def equations(rule: LinearPolicy) -> list[str]:
    actions = rule.vocabulary.actions
    lines = [
        f"{action} score = "
        + _EQUATIONS[rule.activation].format(_sum(weights, bias, rule.variables, ".4g", " "))
        for action, weights, bias in zip(actions, rule.weights, rule.bias, strict=True)
    ]
    fallback = f"; all {actions[0]} if every score is 0" if rule.activation == "relu" else ""
    lines.append(f"target share = score / sum of scores{fallback}")
    if unsellable := rule.vocabulary.unsellable:
        lines.append(
            f"If {unsellable.action} already exceed their target, the others share the rest."
        )
    return lines


def spreadsheet(rule: LinearPolicy, state: Mapping[str, float]) -> list[Cell]:
    """Rows from A1 down: the state to type in, then scores, targets and the shares held."""
    actions, unsellable = rule.vocabulary.actions, rule.vocabulary.unsellable
    inputs = dict.fromkeys([*rule.variables, *([unsellable.held] if unsellable else [])])
    cells: list[Cell] = [(name, float(f"{state.get(name, 0.0):.4g}")) for name in inputs]
    place = {name: f"B{row}" for row, name in enumerate(inputs, 1)}

    def add(kind: str, formulas: Sequence[str]) -> list[str]:
        first = len(cells) + 1
        cells.extend((f"{a} {kind}", f"={f}") for a, f in zip(actions, formulas, strict=True))
        return [f"B{first + row}" for row in range(len(actions))]

    columns = [place[name] for name in rule.variables]
    sums = add(
        "sum",
        [_sum(*pair, columns, ".12g", "") for pair in zip(rule.weights, rule.bias, strict=True)],
    )
    top = f"MAX({sums[0]}:{sums[-1]})"
    # Shifting by the top sum changes no share, and keeps EXP from overflowing.
    forms = {
        "relu": "MAX(0,{0})",
        "sigmoid": f"EXP(MIN({{0}},0)-MIN({top},0))/(1+EXP(-ABS({{0}})))",
        "softmax": f"EXP({{0}}-{top})",
    }
    scores = add("score", [forms[rule.activation].format(cell) for cell in sums])
    total = f"SUM({scores[0]}:{scores[-1]})"
    shares = [f"IF({total}=0,{int(row == 0)},{cell}/{total})" for row, cell in enumerate(scores)]
    if unsellable is None:
        add("share", shares)
        return cells
    targets = add("target", shares)
    stuck = targets[actions.index(unsellable.action)]
    kept = f"MAX({stuck},{place[unsellable.held]})"
    rest = f"IF({stuck}>=1,0,{{}}*(1-{kept})/(1-{stuck}))"
    add("share", [kept if cell == stuck else rest.format(cell) for cell in targets])
    return cells


def _sum(weights: Floats, bias: float, names: Sequence[str], digits: str, space: str) -> str:
    terms = [
        f"{space}{'-' if weight < 0 else '+'}{space}{abs(weight):{digits}}{space}*{space}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return f"{bias:{digits}}{''.join(terms)}"
