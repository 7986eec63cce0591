"""The one driver of every model that is written as a step: its kernel and its trace."""

from abc import abstractmethod
from collections import deque, namedtuple
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from bsopt.arrays import Flags, Floats, Integers, Singles
from bsopt.compute.loop import Carried, Known, Loop, follow, origin
from bsopt.compute.memory import WIDTH, aligned, in_blocks, require_memory
from bsopt.compute.rewriting import Rows
from bsopt.compute.threads import for_each_range
from bsopt.compute.values import Value
from bsopt.errors import InputError
from bsopt.models.base import Model
from bsopt.models.recording import Equations, Record, place_of, record, with_ending
from bsopt.models.step_learning import DeepLearner
from bsopt.models.strategies import Strategy, backprop_strategy
from bsopt.models.trace import Trace, first_failures
from bsopt.paths.steps import Paths
from bsopt.policies.batch import Batch, own
from bsopt.policies.networks import Network
from bsopt.policies.recording import Decided, Group, Seen, by_any_rule, exactly, groups
from bsopt.policies.rules import OwnPolicy, Policy

if TYPE_CHECKING:
    from bsopt.compute.machine import Kernel

# At most the bank's batch of drawn paths, and fewer for many steps.
_PATHS_A_PASS, _PATH_STEPS_A_PASS = 8000, 80_000
_ENDINGS_A_CALL = 1_500_000
_LARGEST_SINGLE = float(np.finfo(np.float32).max)
_packed: WeakKeyDictionary[Paths, tuple[Hashable, Singles, int]] = WeakKeyDictionary()


class StepModel(Model):
    """It needs `equations` in place of `outcomes` and `trace`."""

    @property
    @abstractmethod
    def equations(self) -> Equations: ...

    @staticmethod
    def market(columns: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """What the equations see of some paths' columns. Add here what spans several steps."""
        return columns

    def record(self, scenarios: Paths, decide: Callable[[Seen], Decided]) -> Record:
        columns = list(self._some(scenarios, slice(1)))
        return record(self.equations, columns, scenarios.steps, self._decision, decide)

    def networks(self) -> list[Strategy]:
        return [backprop_strategy(partial(DeepLearner, self))]

    def score(self, policies: Sequence[Policy], scenarios: Paths) -> Floats:
        return np.asarray(self._run(policies, scenarios, by_path=False))

    def begin_score(self, policies: Sequence[Policy], scenarios: Paths) -> Callable[[], Floats]:
        # A subclass that scores in its own way must not be bypassed.
        if not isinstance(policies, Batch) or type(self).score is not StepModel.score:
            return super().begin_score(policies, scenarios)
        (group,) = groups(policies)
        kernel = self.kernel(group, scenarios)
        data, steps = self._blocks(kernel.rows, scenarios)
        finish = kernel.begin_means(data, group.weights, steps, len(scenarios), self.threads)

        def checked() -> Floats:
            # Scoring again finds the line of what is not finite.
            return (
                found if np.isfinite(found := finish()).all() else self.score(policies, scenarios)
            )

        return checked

    def outcomes(self, policies: Sequence[Policy], scenarios: Paths) -> Singles:
        return np.asarray(self._run(policies, scenarios, by_path=True))

    def counted_failures(self, policies: Sequence[Policy], scenarios: Paths) -> dict[int, Integers]:
        from bsopt.compute.machine import Kernel

        counted, most = {}, max(1, _ENDINGS_A_CALL // len(scenarios))
        for group in groups(policies):
            found = self.record(scenarios, group.decide)
            kernel = Kernel(with_ending(found), list(found.variables.values()))
            (data, steps), causes = self._blocks(kernel.rows, scenarios), len(found.failures)
            for first in range(0, len(group.places), most):
                weights, places = group.weights[first:][:most], group.places[first:][:most]
                endings = kernel.by_path(data, weights, steps, len(scenarios), self.threads)[:, -1]
                for place, each in zip(places, endings, strict=True):
                    counts = np.bincount(each.astype(np.intp), minlength=1 + steps * causes)
                    counted[place] = counts[1:].reshape(steps, causes).T
        return counted

    def forget(self, scenarios: Paths) -> None:
        _packed.pop(scenarios, None)

    def trace(self, policy: Policy, scenarios: Paths, largest: float = np.inf) -> Trace:
        """Also refuses, by its line, the first value that is not below `largest` in size."""
        found, paths = self._followed_by(policy, scenarios), len(scenarios)
        shown = [*found.variables.values(), *found.decision, *found.flows.values()]
        if paths > 2 * self.traced_paths:
            needed = 32 * paths * scenarios.steps * len(shown)
            require_memory(needed, f"Tracing {paths:,} paths", "Trace fewer paths.")
        watched = [found.sound, *found.failures.values(), *shown]
        following = [each.following for each in found.state]
        course = follow(found.loop, watched, market := self.market(scenarios.columns))
        steps = _steps(market)

        def table(known: Known, values: Sequence[Value], rows: Floats | None = None) -> Floats:
            rows = np.empty((len(values), paths)) if rows is None else rows
            for row, value in enumerate(values):
                rows[row] = known[value.digest]
            return rows

        def check(known: Known, values: Sequence[Value], counts: Flags | bool, when: str) -> None:
            for row, path in np.argwhere(~(np.abs(table(known, values)) < largest) & counts)[:1]:
                place = origin(values[row], known, path, largest).place
                raise self._not_finite(place, f" {when} of path {labels[path]}")

        labels, record = scenarios.labels, np.empty((len(watched), steps, paths))
        check(next(course), [each.first for each in found.state], True, "at the opening")
        now = np.empty((len(watched) + len(following), paths))
        for step in range(steps):
            table(known := next(course), [*watched, *following], now)
            counts = (now[0] > 0) | (not self.equations.stops)
            now[:, np.flatnonzero(~counts)] = 0
            if not -largest < now.min() <= now.max() < largest:
                check(known, [*shown, *following], counts, f"in {self.wording.step} {step}")
            record[:, step] = now[: len(watched)]
        check(known := next(course), found.loop.results, True, "at the end")
        returns, _, *losses = table(known, found.loop.results)
        sizes = [1, len(found.failures), len(found.variables), len(found.decision)]
        sound, breaches, variables, shares, flows = np.split(record, np.cumsum(sizes))
        cause, failed_at = first_failures(breaches > 0)
        return Trace(
            step_name=self.wording.step,
            labels=labels,
            returns=returns,
            cause=cause,
            causes=tuple(found.failures),
            active=(sound[0] > 0) | (not self.equations.stops),
            state=dict(zip(found.variables, variables, strict=True)),
            ledger=dict(zip(found.flows, flows, strict=True)),
            shares=shares,
            failed_at=None if self.equations.stops else failed_at,
            losses=losses[0] if losses else None,
        )

    def _followed_by(self, policy: Policy, scenarios: Paths) -> Record:
        """All rules share one record, since making it takes as long as following a sample."""
        if isinstance(policy, OwnPolicy):
            return self.record(scenarios, partial(exactly, policy))
        slot, actions = Value("slot", key=("rule",)), len(policy.vocabulary.actions)
        if (key := (scenarios.steps, actions, *scenarios.columns)) not in self._records:
            self._records[key] = self.record(scenarios, partial(by_any_rule, slot, actions))
        found, rule = self._records[key], Carried(slot, Value("call", key=lambda: policy), slot)
        return found._replace(loop=Loop([*found.loop.carried, rule], found.loop.results))

    @cached_property
    def _records(self) -> dict[Hashable, Record]:
        return {}

    @cached_property
    def _decision(self) -> Callable[..., object]:
        return namedtuple("Decision", self.vocabulary.actions)

    @cached_property
    def _kernels(self) -> "dict[Hashable, Kernel]":
        return {}

    def kernel(self, group: Group, scenarios: Paths) -> "Kernel":
        # Imported here so that commands which only explain a rule do not wait for LLVM.
        from bsopt.compute.machine import Kernel

        key = group.form, scenarios.steps, frozenset(scenarios.columns)
        if key not in self._kernels:
            found = self.record(scenarios, group.decide)
            self._kernels[key] = Kernel(found.loop, list(found.variables.values()))
        return self._kernels[key]

    def _blocks(self, rows: Rows, scenarios: Paths) -> tuple[Singles, int]:
        """All that no decision touches, worked out in float64 and kept as long as the paths live;
        and the number of steps."""
        whole, start = scenarios.within
        if whole is not scenarios and start % WIDTH == 0:
            flat, steps = self._blocks(rows, whole)
            return flat[start * steps * len(rows.values) :], steps
        key, kept = (self.market, rows.digest), _packed.get(scenarios)
        if kept is None or kept[0] != key:
            steps = _steps(self._some(scenarios, slice(1)))
            size = steps * len(rows.values)
            flat = aligned((len(scenarios) + WIDTH) * size)

            def pack(first: int, last: int) -> None:
                market = self._some(scenarios, slice(first, last))
                in_blocks(rows.work_out(market), flat[first * size :])

            most = min(_PATHS_A_PASS, WIDTH * -(-_PATH_STEPS_A_PASS // (steps * WIDTH)))
            for_each_range(pack, len(scenarios) if size else 0, most, self.threads)
            kept = _packed[scenarios] = key, flat, steps
        return kept[1:]

    def _some(self, scenarios: Paths, paths: slice) -> Mapping[str, Floats]:
        return self.market(scenarios.some(paths))

    def _run(self, policies: Sequence[Policy], scenarios: Paths, by_path: bool) -> Floats | Singles:
        shape = len(policies), 3 if self.wording.loss else 2
        found = np.empty((*shape, len(scenarios)), np.float32) if by_path else np.empty(shape)
        for group in groups(policies):
            found[group.places] = self._run_group(group, scenarios, by_path)
        for place, network in own(policies, Network):  # type: ignore[type-abstract]
            rows = self.in_parts(self._follow, network, scenarios)
            found[place] = rows if by_path else rows.mean(axis=1)
        if not np.isfinite(found).all():
            policy, _, *path = np.argwhere(~np.isfinite(found))[0].tolist()
            # Each of these finds out more, and raises.
            if by_path:
                self.trace(policies[policy], scenarios.take(np.array(path)), _LARGEST_SINGLE)
            else:
                self.outcomes([policies[policy]], scenarios)
            raise self._not_finite("{}, line {}".format(*place_of(self.equations.step)), "")
        return found

    def _follow(self, policy: Policy, scenarios: Paths) -> Floats:
        loop = self.record(scenarios, partial(exactly, policy)).loop
        (known,) = deque(follow(loop, (), self.market(scenarios.columns)), 1)
        return np.array([np.broadcast_to(known[e.digest], len(scenarios)) for e in loop.results])

    def _run_group(self, group: Group, scenarios: Paths, by_path: bool) -> Floats | Singles:
        kernel = self.kernel(group, scenarios)
        data, steps = self._blocks(kernel.rows, scenarios)
        run = kernel.by_path if by_path else kernel.means
        return run(data, group.weights, steps, len(scenarios), self.threads)

    @staticmethod
    def _not_finite(place: str, when: str) -> InputError:
        return InputError(
            f"{place}: the result{when} is not finite, or beyond what single precision can hold. "
            "Keep divisors and the arguments of logs and roots above zero with np.maximum or "
            "np.where, check the size of the scenarios' values, or shorten the horizon."
        )


def _steps(market: Mapping[str, Floats]) -> int:
    return int(next(iter(market.values())).shape[1]) - 1
