"""Stand-ins for a number on every path, which record the NumPy arithmetic that is done to them."""

import sys
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from hashlib import blake2b
from itertools import count
from numbers import Real
from operator import mul
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

_ARITHMETIC = {"add", "subtract", "multiply", "maximum", "minimum", "absolute", "floor", "sqrt"}
_ARITHMETIC |= {"exp", "exp2", "expm1", "log", "log2", "log1p", "tanh"}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_LOGIC = {f"{kind}_{op}": op for kind in ("logical", "bitwise") for op in ("and", "or", "xor")}
_LOGIC |= {"logical_not": "not", "invert": "not"}
_ALLOWED = (
    "Use + - * / **, comparisons, & | ~, abs, sum, and NumPy's where, maximum, minimum, clip, "
    "floor, sqrt, exp, expm1, log, log1p and tanh."
)
_serials = count()


class UnrecordableError(Exception):
    """What was done to a path's value cannot be compiled. The message has the remedy."""


class Value(NDArrayOperatorsMixin):
    """An operation on other values, or without `args` an input that `key` names."""

    is_common = False
    """Marks a factor that is known late, and so is taken out of the sums that it is in."""
    copies: "Value | None" = None
    """Marks a slot that equals that other one, until the other no longer matters."""

    def __init__(
        self, op: str, args: tuple["Value", ...] = (), key: Any = None, is_mask: bool = False
    ) -> None:
        self.op, self.args, self.key, self.is_mask = op, args, key, is_mask
        self.serial = next(_serials)
        text = f"{op} {key!r}".encode() + b"".join(each.digest for each in args)
        self.digest: bytes = blake2b(text, digest_size=16).digest()
        """The same for the same calculation, wherever it was written."""
        self.given: bool = op in ("constant", "market") or (
            op not in ("call", "layer") and bool(args) and all(each.given for each in args)
        )
        """Whether no decision touches it."""
        frame = sys._getframe(1)
        while frame.f_back and frame.f_globals.get("__name__") in (__name__, "numpy.lib.mixins"):
            frame = frame.f_back
        self.place = f"{frame.f_code.co_filename}, line {frame.f_lineno}"

    def __repr__(self) -> str:
        return "<a value on every path>"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> "Value":
        # `a += b` comes with out=(a,), and may make a new value as it would for a float.
        if method != "__call__" or options.pop("out", args)[0] is not args[0] or options:
            _refuse(f"This use of np.{ufunc.__name__}")
        return _apply(ufunc.__name__, *args)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, args: Any, options: Mapping[str, Any]
    ) -> "Value":
        args = [*args, *(options[name] for name in ("a_min", "a_max") if name in options)]
        if len(args) != 3 or function not in (np.where, np.clip):
            _refuse(f"This use of np.{function.__name__}")
        return _apply(function.__name__, *args)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"a path's value has no .{name}; use a function, such as np.clip(x, 0, 1)"
        )

    def __bool__(self) -> NoReturn:
        raise UnrecordableError(
            "Python's `if`, `and`, `or`, `not`, `max` and `min` need one answer, and this value "
            "differs from path to path. Write np.where(condition, a, b), & | ~, np.maximum or "
            "np.minimum."
        )

    def __float__(self, *_: Any, **__: Any) -> NoReturn:
        _refuse("A function that needs a plain number or an array, as those of `math` do,")

    __array__ = __index__ = __round__ = __iter__ = __getitem__ = __float__


Numeric = Value | float | NDArray[Any]
"""What a model's functions calculate with."""


def number(value: object) -> Value:
    """A condition counts as 1 where it holds, and 0 elsewhere."""
    if isinstance(value, Value):
        return _apply("where", value, 1.0, 0.0) if value.is_mask else value
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real):
        raise UnrecordableError(
            f"{value!r:.40} is neither a number nor a path's value. Keep several in a tuple and "
            "loop over it; what is random belongs in the economy."
        )
    return Value("constant", key=float(value))


def mask(value: object) -> Value:
    return value if isinstance(value, Value) and value.is_mask else _apply("not_equal", value, 0)


def in_order(roots: Iterable[Value], stop: Callable[[Value], bool] | None = None) -> list[Value]:
    """The roots and all that they need, once each and as written, but nothing below a `stop`."""
    found, waiting = dict[int, Value](), list(roots)
    while waiting:
        if (value := waiting.pop()).serial not in found:
            found[value.serial] = value
            waiting += () if stop and stop(value) else value.args
    distinct: dict[bytes, Value] = {}
    for serial in sorted(found):
        distinct.setdefault(found[serial].digest, found[serial])
    return list(distinct.values())


def _refuse(what: str) -> NoReturn:
    raise UnrecordableError(f"{what} is not supported on a path's value. {_ALLOWED}")


def _apply(op: str, *given: Any) -> Value:
    if op in _LOGIC:
        return Value(f"logical_{_LOGIC[op]}", tuple(map(mask, given)), is_mask=True)
    if op == "where":
        choice, *branches = mask(given[0]), *given[1:]
        if all(isinstance(each, Value) and each.is_mask for each in branches):
            return Value(op, (choice, *branches), is_mask=True)
        return Value(op, (choice, *map(number, branches)))
    if op == "clip":
        floored = given[0] if given[1] is None else _apply("maximum", *given[:2])
        return number(floored) if given[2] is None else _apply("minimum", floored, given[2])
    args = tuple(map(number, given))
    first, last = args[0], args[-1]
    if op in ("negative", "positive", "square"):
        return _apply("multiply", first, {"negative": -1, "positive": 1, "square": first}[op])
    if op == "power" and last.op == "constant" and last.key in range(-64, 65):
        product = reduce(mul, [first] * abs(int(last.key)) or [number(1)])
        return product if last.key >= 0 else _apply("divide", 1, product)
    for share, other in [args, args[::-1]] if op == "multiply" else ():
        if share.op == op and share.args[1].digest == Value("divide", (number(1), other)).digest:
            return share.args[0]
        if share.op == op and share.args[1].is_common and other.given:
            return Value(op, (share.args[0] * other, share.args[1]))
    alike = first.op == last.op == "multiply" and first.args[1] is last.args[1]
    if op == "add" and alike and first.args[1].is_common:
        return Value("multiply", (first.args[0] + last.args[0], first.args[1]))
    if op == "divide" and last.given and not first.given:
        # A division takes the kernel many times as long as a product.
        plain = last.op == "constant" and last.key
        return _apply("multiply", first, 1 / last.key if plain else _apply(op, 1, last))
    if op in ("maximum", "minimum") and last.given:
        # Processors pass on a NaN in the second place only.
        args = args[::-1]
    if op not in _ARITHMETIC | _COMPARISONS | {"divide", "power"}:
        _refuse(f"np.{op}")
    return Value(op, args, is_mask=op in _COMPARISONS)
