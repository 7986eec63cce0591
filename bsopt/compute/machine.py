"""A recorded loop as machine code, which runs many policies on blocks of paths.

Constants are arguments, so loops that differ only in their settings share one compilation. It takes
under a second, so nothing is kept on disk, and no kernel can be stale.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from bsopt.arrays import Floats, Singles
from bsopt.compute.assembling import BLOCKS, POLICIES, Call, compile_parts, paths_at_once
from bsopt.compute.loop import Loop
from bsopt.compute.memory import WIDTH
from bsopt.compute.rewriting import is_row, lightened
from bsopt.compute.stages import Part
from bsopt.compute.threads import begin_on_threads
from bsopt.compute.values import Value, in_order

# Operations on a block in one call: a fraction of a second, since Ctrl-C waits for its end.
_WORK_A_CALL = 500_000_000
_FEW_TASKS_A_THREAD = 8
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_COMPILING = threading.Lock()


class Kernel:
    """Its calls take `data`, the `rows` packed as [block, step, row, WIDTH paths], and weights
    [policy, size]. They release the GIL."""

    def __init__(self, loop: Loop, spare: Sequence[Value] = ()) -> None:
        """The rows of `spare` are packed too, so that other policies can use the same packing."""
        loop, self.rows = lightened(loop, spare)
        slots, first, following = ([each[at] for each in loop.carried] for at in range(3))
        used = in_order([*loop.results, *first, *following], is_row)
        constants = [each for each in used if each.op == "constant"]
        with np.errstate(over="ignore"):
            self._constants = np.array([each.key for each in constants], dtype=np.float32)
        inputs = {"row": self.rows.values, "constant": constants, "slot": slots}
        leaves = {
            each.digest: (kind, (), at)
            for kind, values in inputs.items()
            for at, each in enumerate(values)
        }

        def part(wanted: Sequence[Value]) -> Part:
            order = in_order(wanted, is_row)
            place = {each.digest: at for at, each in enumerate(order)}
            steps = (
                leaves.get(v.digest) or (v.op, tuple(place[a.digest] for a in v.args), v.key)
                for v in order
            )
            return tuple(steps), tuple(place[each.digest] for each in wanted)

        parts = part(first), part(following), part(loop.results)
        self._operations, self._results = len(used), len(loop.results)
        width = paths_at_once(len(parts[1][0]))
        with _COMPILING:
            self._engine = compile_parts(parts, len(self.rows.values), width)
            self.run = _SIGNATURE(self._engine.get_function_address("run"))

    def by_path(
        self, data: Singles, weights: Floats, steps: int, paths: int, threads: int
    ) -> Singles:
        """[policy, result, path]"""
        found = np.zeros((len(weights), self._results, paths + -paths % WIDTH), dtype=np.float32)
        for _, begin in self._calls(data, weights, steps, paths, threads):
            begin(found)()
        return found[:, :, :paths]

    def means(self, data: Singles, weights: Floats, steps: int, paths: int, threads: int) -> Floats:
        """[policy, result]"""
        return self.begin_means(data, weights, steps, paths, threads)()

    def begin_means(
        self, data: Singles, weights: Floats, steps: int, paths: int, threads: int
    ) -> Callable[[], Floats]:
        """The other threads start at once. Gives what joins them, and has the `means`."""
        begun = (
            (sums := np.empty((1 + count, len(weights), self._results)), begin(sums[1:]))
            for count, begin in self._calls(data, weights, steps, paths, threads)
        )
        first = next(begun)

        @np.errstate(invalid="ignore")
        def finish() -> Floats:
            total = np.zeros(())
            for sums, wait in chain([first], begun):
                wait()
                sums[0] = total
                # This adds in order whatever the array's shape, which sum does not promise.
                total = np.add.accumulate(sums, out=sums)[-1]
            return total / paths

        return finish

    def _calls(
        self, data: Singles, weights: Floats, steps: int, paths: int, threads: int
    ) -> Iterator[tuple[int, Callable[[Singles | Floats], Callable[[], None]]]]:
        """Some ranges of blocks at a time: their number, and what begins them when it is given
        the array of `Call.by_path` or of `Call.sums`."""
        singles = np.ascontiguousarray(weights, dtype=np.float32)
        policies, size = singles.shape
        ranges = range(-(-paths // (BLOCKS * WIDTH)))
        # A short call has smaller tasks, so that its threads end together.
        is_short = threads > 1 and len(ranges) < _FEW_TASKS_A_THREAD * threads
        largest = POLICIES // 2 if is_short else POLICIES
        together = -(-policies // -(-policies // largest))
        groups = -(-policies // together)

        def begin(some: range, out: Singles | Floats) -> Callable[[], None]:
            arrays = data, self._constants, singles, out
            *inputs, address = (each.ctypes.data for each in arrays)
            is_by_path = out.dtype == np.float32
            outputs = (address, 0) if is_by_path else (0, address - some.start * out.strides[0])
            tasks, sizes = (some.start * groups, some.stop * groups), (steps, paths, policies, size)
            given = Call._make([*tasks, *inputs, *outputs, *sizes, together])
            call = (ctypes.c_int64 * len(given))(*given)
            return begin_on_threads(
                partial(self._drain, call, arrays), len(some) * groups - 1, threads
            )

        work = BLOCKS * policies * steps * (self._operations + size)
        most = threads * max(1, _WORK_A_CALL // work)
        for first in ranges[::most]:
            yield len(some := ranges[first : first + most]), partial(begin, some)

    def _drain(self, call: object, _arrays: object) -> None:
        """It holds the code and the arrays, which a caller that is interrupted would let go."""
        self.run(call)
