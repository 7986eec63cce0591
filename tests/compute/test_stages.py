"""Stages against the part that they were cut from, on exact whole numbers."""

from itertools import count

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bsopt.compute.stages import staged

SLOTS = 4


def work_out(part, slots):
    made = []
    for op, args, key in part[0]:
        made.append(slots[key] if op == "slot" else hash((op, key, *(made[at] for at in args))))
    return [made[at] for at in part[1]]


def random_part(seed):
    """Mostly a chain. Its state may swap places, stay, or be known early."""
    rng = np.random.default_rng(seed)
    steps = [("slot", (), at) for at in range(SLOTS)] + [("row", (), 0)]
    for _ in range(60):
        op = rng.choice(
            ["add", "multiply", "divide", "maximum", "exp"], p=[0.4, 0.3, 0.1, 0.15, 0.05]
        )
        other = rng.integers(len(steps) if rng.random() < 0.2 else SLOTS + 1)
        steps.append((str(op), (len(steps) - 1, int(other)), None))
    others = rng.integers(rng.choice([SLOTS, 15, len(steps)], SLOTS - 1))
    return tuple(steps), (len(steps) - 1, *others.tolist())


@given(st.integers(0, 10_000))
def test_the_stages_in_turn_give_what_the_whole_step_does(seed):
    part, slots = random_part(seed), dict(enumerate([11, 22, 33, 44]))
    expected = work_out(part, slots)
    stages = staged(part, range(SLOTS), count(SLOTS))
    for stage in stages:
        slots |= zip(stage.slots, work_out(stage.part, slots), strict=True)
    assert [slots[at] for at in range(SLOTS)] == expected
    assert sum(bool(step[1]) for stage in stages for step in stage.part[0]) == 60


def test_a_long_chain_is_cut_and_a_short_one_is_not():
    def cuts(divisions):
        steps = (("slot", (), 0), *(("divide", (at, at), None) for at in range(divisions)))
        return len(staged((steps, (divisions,)), [0], count(1))) - 1

    assert cuts(3) == 0
    assert 3 <= cuts(16) <= 6
