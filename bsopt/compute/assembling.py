"""The loops of a kernel, over tasks, blocks, policies and steps, written in LLVM and compiled."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial, reduce
from itertools import count, islice, product
from typing import Any, NamedTuple

from llvmlite import binding, ir

from bsopt.compute import instructions as emit
from bsopt.compute.memory import WIDTH
from bsopt.compute.stages import Part, Stage, staged

# A task is so many blocks for at most so many policies. The first is fixed, so that sums are
# grouped and added in the same way on any number of threads.
BLOCKS, POLICIES = 8, 40
# A longer stage gains nothing from losing its loop, and would take twice as long to compile.
_MOST_WRITTEN_TWICE = 150
# A longer step has enough to do meanwhile, and too much to hold.
_MOST_FOR_TWO_BLOCKS = 400
_LINE = 16
"""Numbers in a cache line."""
_INDEX, _DATA = ir.IntType(64), ir.FloatType().as_pointer()

Parts = tuple[Part, Part, Part]
"""The opening state, the following one, and the results."""
_Rows = Sequence[Any]
"""The address of a step's rows in each of the blocks that are followed together."""
_Work = Callable[[Part, _Rows, Callable[[int], Any]], list[Any]]
"""A part's values, from the step's rows and what reads a slot."""


class Call(NamedTuple):
    """What the machine code is given, as 64-bit numbers. Arrays are addresses."""

    task: Any
    """The next one. Each thread counts it up as it takes one, until it reaches `tasks`."""
    tasks: Any
    data: Any
    constants: Any
    weights: Any
    by_path: Any
    """If not 0, float32 zeros [policy, result, block, WIDTH], to which the results are added."""
    sums: Any
    """Or else float64 [range of blocks, policy, result], which is filled."""
    steps: Any
    paths: Any
    policies: Any
    size: Any
    """Of a policy's weights."""
    together: Any
    """The policies in a task."""


class _Block(NamedTuple):
    rows: Any
    paths: Any
    """Those from its first on, of which at most `WIDTH` are its own."""
    out: Any
    """Where the results of the task's first policy are added."""


def _processor() -> tuple[str, str]:
    """The name and features of this one, unless Numba's variables name another."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name else None)
    own = binding.get_host_cpu_features().flatten() if features is None else features
    return name or binding.get_host_cpu_name(), own


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name, features = _processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, jit=True)


def paths_at_once(operations: int) -> int:
    """For a step of so many operations. Without AVX-512 a whole block overflows the registers, so
    its halves take turns. With it, one block of a short step leaves the processor waiting."""
    if "+avx512f" not in _processor()[1].split(","):
        return WIDTH // 2
    return 2 * WIDTH if operations <= _MOST_FOR_TWO_BLOCKS else WIDTH


@contextmanager
def _for_each(b: Any, start: Any, stop: Any, held: list[Any]) -> Iterator[Any]:
    """A loop that runs at least once. What the body leaves in `held` goes round again."""
    before, body = b.block, b.append_basic_block()
    b.branch(body)
    b.position_at_end(body)
    phis = [b.phi(each.type) for each in (start, *held)]
    for phi, each in zip(phis, (start, *held), strict=True):
        phi.add_incoming(each, before)
    held[:] = phis[1:]
    yield phis[0]
    following, after = b.add(phis[0], _INDEX(1)), b.append_basic_block()
    for phi, each in zip(phis, (following, *held), strict=True):
        phi.add_incoming(each, b.block)
    b.cbranch(b.icmp_signed("<", following, stop), body, after)
    b.position_at_end(after)


@contextmanager
def _each_task(b: Any, counter: Any, tasks: Any) -> Iterator[Any]:
    """Threads share out the tasks among themselves, and need Python for none of it."""
    take, body, done = (b.append_basic_block() for _ in range(3))
    b.branch(take)
    b.position_at_end(take)
    task = b.atomic_rmw("add", counter, _INDEX(1), "monotonic")
    b.cbranch(b.icmp_signed("<", task, tasks), body, done)
    b.position_at_end(body)
    yield task
    b.branch(take)
    b.position_at_end(done)


def _layer(b: Any, own: Any, start: int, count: int, inputs: Sequence[Any]) -> Any:
    """A loop over the outputs, since a wide network written out would be slow to compile."""
    with b.goto_entry_block():
        sums = b.alloca(emit.vector(b), count)
    with _for_each(b, _INDEX(0), _INDEX(count), []) as unit:
        row = b.gep(own, [b.mul(unit, _INDEX(1 + len(inputs)))])
        total = emit.load_one(b, row, _INDEX(start))
        for at, each in enumerate(inputs, start + 1):
            total = emit.add(b, total, emit.multiply(b, emit.load_one(b, row, _INDEX(at)), each))
        b.store(total, b.gep(sums, [unit]))
    return sums


def _work_out(
    b: Any, constants: Any, own: Any, part: Part, now: _Rows, slot: Callable[[int], Any]
) -> list[Any]:
    """`now` is the step's rows, and `own` the policy's weights."""

    def row(key: int) -> Any:
        with b.of_width(b.width // len(now)):
            return reduce(
                partial(emit.joined, b), (emit.load(b, each, _INDEX(key * WIDTH)) for each in now)
            )

    made: list[Any] = []
    special: dict[str, emit.Emit] = {
        "row": row,
        "constant": lambda key: emit.load_one(b, constants, _INDEX(key)),
        "weight": lambda key: emit.load_one(b, own, _INDEX(key)),
        "slot": slot,
        "layer": lambda key, *inputs: _layer(b, own, key[0], key[1], inputs),
        "item": lambda key, sums: b.load(b.gep(sums, [_INDEX(key)])),
    }
    for op, places, key in part[0]:
        args = [made[at] for at in places]
        value = special[op](key, *args) if op in special else emit.OPERATIONS[op](b, *args)
        made.append(value if b.width >= WIDTH else emit.widened(b, value))
    return [made[at] for at in part[1]]


def _follow(
    b: Any, work: _Work, parts: Parts, start: _Rows, steps: Any, rows_at: Callable[[Any], _Rows]
) -> list[list[Any]]:
    """One policy's results on each block, with its state in registers."""
    first, following, results = parts
    slots: list[Any] = []
    with b.of_width(len(start) * WIDTH):
        slots += work(first, start, slots.__getitem__)
        with _for_each(b, _INDEX(0), steps, slots) as step:
            slots[:] = work(following, rows_at(step), slots.__getitem__)
        found = work(results, start, slots.__getitem__)
    return [[emit.piece(b, each, at * WIDTH, WIDTH) for each in found] for at in range(len(start))]


def _follow_halves(
    b: Any, work: _Work, parts: Parts, start: _Rows, steps: Any, rows_at: Callable[[Any], _Rows]
) -> list[list[Any]]:
    """The same for one block, with the state in memory. The processor overlaps its halves."""
    first, following, results = parts
    homes, spare = dict[int, Any](), count()
    state, found = (list(islice(spare, len(part[1]))) for part in (first, results))

    def run(stage: Stage, rows: _Rows, half: Any) -> None:
        own = [b.gep(each, [b.mul(half, _INDEX(b.width))]) for each in rows]
        values = work(stage.part, own, lambda at: b.load(b.gep(homes[at], [half])))
        for at, each in zip(stage.slots, values, strict=True):
            if at not in homes:
                with b.goto_entry_block():
                    homes[at] = b.alloca(each.type, 2)
            b.store(each, b.gep(homes[at], [half]))

    def fill(part: Part, slots: Sequence[int], rows: _Rows) -> None:
        with b.of_width(WIDTH // 2):
            for stage in staged(part, slots, spare):
                if len(stage.part[0]) > _MOST_WRITTEN_TWICE:
                    with _for_each(b, _INDEX(0), _INDEX(2), []) as half:
                        run(stage, rows, half)
                    continue
                for half in range(2):
                    # It costs no instruction, and keeps LLVM from mingling the halves and spilling.
                    b.fence("seq_cst", "singlethread")
                    run(stage, rows, _INDEX(half))

    fill(first, state, start)
    with _for_each(b, _INDEX(0), steps, []) as step:
        fill(following, state, rows_at(step))
    fill(results, found, start)
    return [[emit.load(b, b.bitcast(homes[at], _DATA), _INDEX(0)) for at in found]]


@lru_cache(256)
def compile_parts(parts: Parts, rows: int, width: int) -> Any:
    module = ir.Module()
    module.triple = binding.get_process_triple()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_INDEX.as_pointer()]), "run")
    # A spilled vector that straddles two cache lines costs two loads.
    function.attributes.add("nounwind")
    function.attributes.alignstack = 64
    b, results = emit.Builder(function.append_basic_block()), len(parts[2][1])
    fields = [b.gep(function.args[0], [_INDEX(at)]) for at in range(len(Call._fields))]
    call = Call(fields[0], *map(b.load, fields[1:]))
    data, constants, weights, by_path = (
        b.inttoptr(each, _DATA) for each in (call.data, call.constants, call.weights, call.by_path)
    )
    lanes = b.bitcast(b.alloca(emit.LANES, POLICIES * results), _DATA)
    is_summed = b.icmp_signed("!=", call.sums, _INDEX(0))

    def times(index: Any, factor: int) -> Any:
        return b.mul(index, _INDEX(factor))

    def pieces(whole: Any, size: Any) -> Any:
        return b.udiv(b.add(whole, b.sub(size, _INDEX(1))), size)

    def least(one: Any, other: Any) -> Any:
        return b.select(b.icmp_signed("<", one, other), one, other)

    def span(place: Any, size: Any, whole: Any) -> tuple[Any, Any]:
        return (start := b.mul(place, size)), least(b.add(start, size), whole)

    def one_policy(abreast: Sequence[_Block], policy: Any, turn: Any) -> None:
        own = b.gep(weights, [b.mul(policy, call.size)])

        def rows_at(step: Any) -> _Rows:
            now = [b.gep(each.rows, [times(step, rows * WIDTH)]) for each in abreast]
            # Each policy in its turn asks for a little of the next blocks, so that none waits.
            share = -(-rows * WIDTH // (_LINE * POLICIES // 2))
            ahead = b.add(times(call.steps, len(now) * rows * WIDTH), times(turn, share * _LINE))
            for each, line in product(now, range(share)):
                emit.prefetch(b, b.gep(each, [b.add(ahead, _INDEX(line * _LINE))]))
            return now

        follow, start = _follow_halves if width < WIDTH else _follow, [e.rows for e in abreast]
        found = follow(b, partial(_work_out, b, constants, own), parts, start, call.steps, rows_at)
        for block, values in zip(abreast, found, strict=True):
            real = emit.first(b, block.paths)
            for row, value in enumerate(values):
                at = b.mul(b.add(times(turn, results), _INDEX(row)), stride)
                total = emit.add(b, emit.load(b, block.out, at), emit.where(b, real, value, 0.0))
                emit.store(b, block.out, at, total)

    def block_at(wanted: Any, policy: Any) -> _Block:
        """One beyond the last is the last again, with no path that counts."""
        block = least(wanted, b.sub(blocks, _INDEX(1)))
        own = b.gep(by_path, [b.add(b.mul(times(policy, results), stride), times(block, WIDTH))])
        start = b.gep(data, [times(b.mul(block, call.steps), rows * WIDTH)])
        paths = b.sub(call.paths, times(wanted, WIDTH))
        return _Block(start, paths, b.select(is_summed, lanes, own))

    many = max(1, width // WIDTH)
    blocks, groups = pieces(call.paths, _INDEX(WIDTH)), pieces(call.policies, call.together)
    stride = b.select(is_summed, _INDEX(WIDTH), times(blocks, WIDTH))
    with _each_task(b, call.task, call.tasks) as task:
        place = b.udiv(task, groups)
        passes = span(place, _INDEX(BLOCKS // many), pieces(blocks, _INDEX(many)))
        low, high = span(b.urem(task, groups), call.together, call.policies)
        lines = times(b.sub(high, low), results)
        with _for_each(b, _INDEX(0), lines, []) as line:
            emit.store(b, lanes, times(line, WIDTH), emit.LANES(None))
        with _for_each(b, *passes, []) as now:
            abreast = [block_at(b.add(times(now, many), _INDEX(at)), low) for at in range(many)]
            # Every policy meets the blocks while they are in the nearest cache.
            with _for_each(b, low, high, []) as policy:
                one_policy(abreast, policy, b.sub(policy, low))
        sums = b.inttoptr(call.sums, ir.DoubleType().as_pointer())
        sums = b.gep(sums, [times(b.add(b.mul(place, call.policies), low), results)])
        with b.if_then(is_summed), _for_each(b, _INDEX(0), lines, []) as line:
            wide = b.fpext(emit.load(b, lanes, times(line, WIDTH)), emit.vector(b, ir.DoubleType()))
            b.store(emit.total(b, wide), b.gep(sums, [line]))
    b.ret_void()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), target_machine())
    engine.finalize_object()
    return engine
