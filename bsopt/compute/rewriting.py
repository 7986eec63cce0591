"""A recorded loop rewritten so that its kernel has less to do. The trace follows it as written."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from bsopt.arrays import Floats
from bsopt.compute.loop import Carried, Loop, evaluate, follow
from bsopt.compute.values import Value, in_order


class Rows(NamedTuple):
    """All that no decision touches, which is worked out in float64 and packed with the paths."""

    values: list[Value]
    carried: list[Carried]
    """The state among it, which `values` read as further columns of the market."""
    digest: bytes
    """The same for the same rows."""

    def work_out(self, market: Mapping[str, Floats]) -> list[Floats]:
        """Each [paths, steps]."""
        paths, ends = next(iter(market.values())).shape
        columns = {_column(each.slot): np.empty((paths, ends), order="F") for each in self.carried}
        course = follow(Loop(self.carried, []), [], market) if columns else ()
        for step, known in zip(range(ends), course, strict=False):
            for slot, first, following in self.carried:
                columns[_column(slot)][:, step] = known[(following if step else first).digest]
        known = evaluate(in_order(self.values), {}, {**market, **columns}, np.arange(ends - 1))
        return [np.broadcast_to(known[each.digest], (paths, ends - 1)) for each in self.values]


def is_row(value: Value) -> bool:
    """Whether it is worked out beforehand, and packed with the paths."""
    return value.given and not value.is_mask and value.op != "constant"


def lightened(loop: Loop, spare: Sequence[Value]) -> tuple[Loop, Rows]:
    """The same results from less. The rows also hold all that `spare` needs."""
    untouched = _untouched(loop.carried)
    read = {each.slot.digest: Value("market", key=(_column(each.slot), 0)) for each in untouched}
    slots, first, following = zip(*loop.carried, strict=True)
    # A copy can stand for what it copies, which then need not be carried.
    copies = [each for each in _slots(loop.results) if each.copies is not None]
    read = {cast(Value, each.copies).digest: each for each in copies} | read
    # Results are read after the last step, which has no row, so a slot that they need stays.
    each_step = _rewritten([*following, *spare], lambda each: _fold(read.get(each.digest, each)))
    carried = list(map(Carried, slots, first, each_step))
    loop = _needed(Loop(carried, _rewritten(loop.results, _fold)))
    roots = [*loop.results, *(value for each in loop.carried for value in each)]
    values = list(filter(is_row, in_order([*roots, *each_step[len(slots) :]], is_row)))
    everything = [*values, *(value for each in untouched for value in each)]
    return loop, Rows(values, untouched, b"".join(each.digest for each in everything))


def _column(slot: Value) -> str:
    return f"slot {slot.key!r}"


def _slots(roots: Iterable[Value]) -> list[Value]:
    return [each for each in in_order(roots, is_row) if each.op == "slot"]


def _needed(loop: Loop) -> Loop:
    """Only what the results depend on is carried."""
    by_slot = {each.slot.digest: each for each in loop.carried}
    kept, roots = list[Carried](), list(loop.results)
    while len(slots := _slots(roots)) > len(kept):
        kept = [by_slot[each.digest] for each in slots]
        roots = [*loop.results, *(value for each in kept for value in each)]
    return Loop(kept, loop.results)


def _untouched(carried: Sequence[Carried]) -> list[Carried]:
    """The state that follows from the market alone."""
    found = [each for each in carried if each.first.given and not each.slot.is_mask]
    order = in_order([each.following for each in found], is_row)
    while True:
        free = {each.slot.digest for each in found}
        for value in order:
            plain = value.args and value.op not in ("call", "layer")
            if value.given or (plain and all(each.digest in free for each in value.args)):
                free.add(value.digest)
        if all(each.following.digest in free for each in found):
            return found
        found = [each for each in found if each.following.digest in free]


def _rewritten(roots: Sequence[Value], rule: Callable[[Value], Value]) -> list[Value]:
    """From the inputs up, each value as `rule` would have it."""
    made: dict[bytes, Value] = {}
    for old in in_order(roots):
        args = tuple(made[each.digest] for each in old.args)
        same = all(new.digest == each.digest for new, each in zip(args, old.args, strict=True))
        made[old.digest] = rule(old if same else Value(old.op, args, old.key, old.is_mask))
    return [made[each.digest] for each in roots]


def _is(value: Value, number: float) -> bool:
    return value.op == "constant" and value.key == number


def _fold(value: Value) -> Value:
    """A setting of 0 or 1 switches arithmetic off."""
    # In two steps, a stage can end in the middle of it.
    if value.op == "power" and not value.given:
        return Value("exp2", (Value("log2", value.args[:1]) * value.args[1],))
    if value.op not in ("add", "subtract", "multiply"):
        return value
    for one, other in (value.args, value.args[::-1])[: 1 + (value.op != "subtract")]:
        if _is(other, value.op == "multiply"):
            return one
        if value.op == "multiply" and _is(other, 0):
            return other
    return value
