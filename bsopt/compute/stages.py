"""A step cut into stages, in which the halves of a block take turns.

A step is mostly one long chain of results. A processor looks only some dozens of instructions
ahead, so it idles on the chain unless the other half's work stands close by.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

Step = tuple[str, tuple[int, ...], Any]
"""An operation, the places of its arguments among the steps, and its key."""
Part = tuple[tuple[Step, ...], tuple[int, ...]]
"""Steps, and the places of those that are wanted."""

# Roughly, in cycles. A product is mostly fused into a sum, and all else takes one.
_DELAYS = {"add": 3, "subtract": 2, "multiply": 2, "divide": 11, "sqrt": 14}
_DELAYS |= dict.fromkeys(("usual_exp2", "exp", "exp2", "expm1", "log", "log2", "log1p", "tanh"), 30)
_CHAINS = range(30, 46)
"""How long a stage's may be."""
# A step that must hand on more has enough to do meanwhile.
_MOST_HANDED_ON = 8


class Stage(NamedTuple):
    """It reads slots, and then fills some."""

    part: Part
    slots: tuple[int, ...]


def staged(part: Part, slots: Sequence[int], spare: Iterator[int]) -> list[Stage]:
    """In turn, they fill `slots` with what `part` finds. They hand values on in `spare` slots."""
    steps, wanted, stages = list(part[0]), dict(zip(slots, part[1], strict=True)), list[Stage]()
    while cut := _best_cut(steps, list(wanted.values())):
        early, handed = cut
        late = [step for at, step in enumerate(steps) if at not in early]
        read = {steps[at][2] for _, args, _ in late for at in args if steps[at][0] == "slot"}
        read |= {steps[at][2] for at in wanted.values() if steps[at][0] == "slot"}
        # A slot can be filled as soon as nothing more reads it.
        filled = {slot: at for slot, at in wanted.items() if at in early and slot not in read}
        wanted = {slot: at for slot, at in wanted.items() if slot not in filled}
        homes = {at: slot for slot, at in filled.items()}
        for at in sorted((handed | (early & set(wanted.values()))) - set(homes)):
            homes[at] = next(spare)
            filled[homes[at]] = at
        stages.append(_stage(steps, filled))
        for at in early:
            steps[at] = "slot", (), homes.get(at)
    return [*stages, _stage(steps, wanted)]


def _best_cut(steps: Sequence[Step], wanted: Sequence[int]) -> tuple[set[int], set[int]] | None:
    """The steps of the next stage, and those of them that later ones use."""
    users, ready = [set[int]() for _ in steps], list[int]()
    for at, (op, args, _) in enumerate(steps):
        ready.append(_DELAYS.get(op, 1) + max(ready[each] for each in args) if args else 0)
        for each in args:
            users[each].add(at)
    # A layer is a loop, with plenty that does not wait.
    if max(ready) < _CHAINS.stop or any(step[0] == "layer" for step in steps):
        return None

    def cut(chain: int) -> tuple[set[int], set[int]]:
        early = {at for at, time in enumerate(ready) if 0 < time <= chain}
        for at in sorted(early, reverse=True):
            op, args, _ = steps[at]
            fresh = {each for each in args if each in early and users[each] <= early}
            # Parting a product from its sum would round it, and change the last bits.
            is_fused = op == "multiply" and any(
                steps[each][0] in ("add", "subtract") for each in users[at]
            )
            is_cheap = _DELAYS.get(op, 1) < 10 and len(fresh) <= bool(users[at])
            if not users[at] & early and (is_cheap or (is_fused and len(users[at]) == 1)):
                early.remove(at)
        return early, {at for at in early if users[at] - early}

    cuts = [each for each in map(cut, reversed(_CHAINS)) if each[0]]
    best = min(cuts, key=lambda each: len(each[1]), default=None)
    return best if best and len(best[1]) <= _MOST_HANDED_ON else None


def _stage(steps: Sequence[Step], filled: dict[int, int]) -> Stage:
    """With only the steps that it needs."""
    needed = set(filled.values())
    for at in reversed(range(len(steps))):
        needed.update(steps[at][1] if at in needed else ())
    place = {at: new for new, at in enumerate(sorted(needed))}
    own = (
        (steps[at][0], tuple(place[each] for each in steps[at][1]), steps[at][2]) for at in place
    )
    return Stage((tuple(own), tuple(place[at] for at in filled.values())), tuple(filled))
