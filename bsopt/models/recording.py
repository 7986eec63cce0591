"""Calling a model's plain functions once, on stand-ins, to learn what they calculate."""

import inspect
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bsopt.compute.loop import Carried, Loop
from bsopt.compute.values import Numeric, UnrecordableError, Value, mask, number
from bsopt.errors import InputError, suggest
from bsopt.policies.recording import Decided, Seen

Named = Mapping[str, Numeric]
Amounts = tuple[Numeric, ...]


class Equations(NamedTuple):
    """A model, written once. A state is a named tuple or a dict, of numbers or tuples of them."""

    opening: Callable[..., Any]
    """(market, settings) -> state"""
    observe: Callable[..., Named]
    """(state, market, settings) -> the variables that a policy may watch"""
    step: Callable[..., tuple[Any, Named, Named]]
    """(state, market, decision, settings) -> state, flows, and the condition of each failure"""
    outcome: Callable[..., Numeric | tuple[Numeric, Numeric]]
    """(state, failed, steps, settings) -> the path's return; or that and its loss"""
    settings: object
    stops: bool = True
    """Whether a path keeps the state that it had when it first failed."""


class Market:
    """`market.rate` is a column at the start of the step, and `market.next.rate` at its end."""

    def __init__(self, columns: Collection[str], ahead: int = 0, sees_next: bool = False) -> None:
        self._columns, self._ahead, self._sees_next = columns, ahead, sees_next

    @property
    def next(self) -> "Market":
        if not self._sees_next:
            raise UnrecordableError(
                "Only `step` can see market.next, and no further: a rule must not know the "
                "future. Use today's value, such as market.rate."
            )
        return Market(self._columns, 1)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getattr__(self, name: str) -> Value:
        if name not in self._columns:
            raise UnrecordableError(f"The economy has no {name}. {suggest(name, self._columns)}")
        return Value("market", key=(name, self._ahead))


class Record(NamedTuple):
    """One step under one form of policy. The loop's results are return, failure and any loss."""

    loop: Loop
    state: list[Carried]
    sound: Value
    """Whether the path had not failed when the step began."""
    variables: dict[str, Value]
    decision: list[Value]
    flows: dict[str, Value]
    failures: dict[str, Value]


def record(
    equations: Equations,
    columns: Collection[str],
    steps: int,
    decision_of: Callable[..., object],
    decide: Callable[[Seen], Decided],
) -> Record:
    """`decision_of` makes the named tuple of the actions."""
    opening, observe, step, outcome, settings, stops = equations
    today = Market(columns)
    with calling(opening, "market, settings"):
        shape = opening(today, settings)
        first = _flat(shape)
    slots = {name: Value("slot", key=name) for name in first}
    with calling(observe, "state, market, settings"):
        variables = _named(observe(_like(shape, slots), today, settings), number, "its variables")

    def memory(place: int) -> Value:
        return Value("slot", key=place)

    actions, remembered = decide(Seen(_like(shape, slots), today, variables, memory))
    decision = list(map(number, actions))
    with calling(step, "state, market, decision, settings"):
        market = Market(columns, sees_next=True)
        answer = step(_like(shape, slots), market, decision_of(*decision), settings)
        if type(answer) is not tuple or len(answer) != 3:
            raise UnrecordableError("End `step` with: return state, flows, failures")
        following = _flat(answer[0])
        if odd := sorted(set(first) ^ set(following)):
            raise UnrecordableError(
                f"Only one of `opening` and `step` has {odd[0]} in its state. Give both the same."
            )
        flows, failures = _named(answer[1], number, "flows"), _named(answer[2], mask, "failures")
        if not failures or any(isinstance(v, Value) and not v.is_mask for v in answer[2].values()):
            raise UnrecordableError('Give failures as conditions, such as {"capital": equity < 0}.')

    state = [Carried(slots[name], first[name], following[name]) for name in first]
    sound = still_sound = Value("slot", key=(), is_mask=True)
    for failure in failures.values():
        still_sound = still_sound & ~failure
    carried = [*state, Carried(sound, mask(True), still_sound)]
    carried += [Carried(memory(at), number(0), number(each)) for at, each in enumerate(remembered)]
    # A failed path runs on, so that there are no branches; a copy keeps what it had when it failed.
    last = {name: Value("slot", key=("last", name)) for name in first} if stops else slots
    for name, kept in last.items() if stops else ():
        kept.copies = slots[name]
        carried.append(Carried(kept, first[name], number(np.where(sound, following[name], kept))))
    with calling(outcome, "state, failed, steps, settings"):
        result = outcome(_like(shape, last), ~sound, steps, settings)
        earned, *loss = map(number, result if isinstance(result, tuple) else [result])
    loop = Loop(carried, [earned, number(~sound), *loss])
    return Record(loop, state, sound, variables, decision, flows, failures)


def with_ending(found: Record) -> Loop:
    """With one more result: 0 if the path never fails, or else 1 + its first failure's place among
    all steps' causes."""
    passed, ending = (Value("slot", key=("ending", name)) for name in ("passed", "place"))
    place = ending
    for cause, failure in reversed(list(enumerate(found.failures.values(), 1))):
        place = number(np.where(found.sound & failure, passed + cause, place))
    carried = [
        Carried(passed, number(0), number(np.where(found.sound, passed + len(found.failures), 0))),
        Carried(ending, number(0), place),
    ]
    return Loop([*found.loop.carried, *carried], [*found.loop.results, ending])


def place_of(function: Callable[..., Any]) -> tuple[str, int]:
    """The file and first line of a function, or of what it wraps."""
    function = inspect.unwrap(getattr(function, "func", function))
    code = getattr(function, "__code__", None) or type(function).__call__.__code__
    return code.co_filename, code.co_firstlineno


@contextmanager
def calling(function: Callable[..., Any], arguments: str) -> Iterator[None]:
    """Turn whatever goes wrong in a modeller's function into a message that names its line."""
    try:
        yield
    except Exception as error:
        file, line = place_of(function)
        try:
            inspect.signature(function).bind(*arguments.split(","))
        except TypeError:
            raise InputError(f"{file}, line {line}: make this take ({arguments}).") from None
        raise blamed(error, file, line) from None


def blamed(error: BaseException, file: str, line: int) -> InputError:
    """At the last line that ran in that file or one beside it; if none did, at `line`."""
    folder = Path(file).resolve().parent
    for frame in traceback.extract_tb(error.__traceback__):
        ran = Path(frame.filename)
        if frame.filename == file or (ran.is_file() and ran.resolve().parent == folder):
            file, line = frame.filename, frame.lineno or line
    if isinstance(error, SyntaxError):
        file, line, error = error.filename or file, error.lineno or line, SyntaxError(error.msg)
    told = isinstance(error, UnrecordableError | InputError)
    problem = error if told else f"{type(error).__name__}: {error}. Correct that line."
    return InputError(f"{file}, line {line}: {problem}")


def _members(state: object) -> Sequence[tuple[object, object]] | None:
    if isinstance(state, Mapping):
        return list(state.items())
    if isinstance(state, tuple | list):
        return list(zip(getattr(state, "_fields", range(len(state))), state, strict=True))
    return None


def _flat(state: object, path: str = "") -> dict[str, Value]:
    if (members := _members(state)) is None:
        if not path:
            raise UnrecordableError("Return the state as a named tuple or a dict.")
        return {path[1:]: number(state)}
    return {k: v for name, each in members for k, v in _flat(each, f"{path}_{name}").items()}


def _like(state: Any, values: Mapping[str, Value], path: str = "") -> Any:
    """The reverse of `_flat`."""
    if (members := _members(state)) is None:
        return values[path[1:]]
    made = {name: _like(each, values, f"{path}_{name}") for name, each in members}
    if isinstance(state, Mapping):
        return made
    return getattr(state, "_make", type(state))(made.values())


def _named(given: object, kind: Callable[[object], Value], what: str) -> dict[str, Value]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise UnrecordableError(f"Return {what} as a dict by name, such as {{'profit': profit}}.")
    return {name: kind(each) for name, each in given.items()}


def whole_state(state: object, market: Market, _: object) -> Named:
    """For a model that does not say what a rule may watch."""
    return {name: getattr(market, name) for name in market._columns} | _flat(state)
