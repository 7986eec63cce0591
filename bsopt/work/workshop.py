"""Jobs: pieces of work that are checkpointed whole, and that can run on another machine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from bsopt.progress import Progress, silent
from bsopt.work.checkpoints import Arrays, Checkpoints


class Job(NamedTuple):
    """`function(workshop, *arguments)`. The function must be importable, the arguments small."""

    name: str
    function: Callable[..., Arrays]
    arguments: tuple[Any, ...] = ()


class Site:
    """A study with its model and paths, which are made when first needed."""

    def __init__(self, study: Any, threads: int | None = None) -> None:
        self.study, self.threads = study, threads
        self._kept: dict[str, Any] = {}

    @cached_property
    def model(self) -> Any:
        return self.study.build_model(self.threads)

    @cached_property
    def paths(self) -> Any:
        return self.model.split(self.study.seed)

    def keep(self, name: str, make: Callable[[], Any]) -> Any:
        """Something that many jobs need, made once."""
        if name not in self._kept:
            self._kept[name] = make()
        return self._kept[name]

    @classmethod
    def of(cls, model: Any, paths: Any, study: Any = None, threads: int | None = None) -> "Site":
        site = cls(study, threads)
        vars(site).update(model=model, paths=paths)
        return site


class Cluster(Protocol):
    def run(self, study: Any, jobs: Sequence[Job]) -> Iterator[tuple[int, Arrays]]:
        """Each job's place and result, as it finishes."""


@dataclass(frozen=True)
class Workshop:
    """By default jobs run here, one after another, and nothing is kept or shown."""

    site: Site = field(default_factory=lambda: Site(None))
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    progress: Progress = silent
    cluster: Cluster | None = None

    def under(self, name: str, site: Site | None = None) -> "Workshop":
        """The workshop for a part of the work."""
        return replace(self, checkpoints=self.checkpoints.under(name), site=site or self.site)

    def run(self, jobs: Sequence[Job], label: str | None = None) -> list[Arrays]:
        """The results, in the jobs' order.

        With a label there is one progress bar for all jobs; without, each shows its own.
        """
        results = {at: self.checkpoints.load(job.name) for at, job in enumerate(jobs)}
        waiting = [at for at, found in results.items() if found is None]
        if self.cluster and waiting:
            finished = self.cluster.run(self.site.study, [jobs[at] for at in waiting])
        else:
            inner = replace(self, progress=silent) if label else self
            finished = enumerate(inner._do(jobs[at]) for at in waiting)
        show = self.progress if label or (self.cluster and waiting) else silent
        with show(label or "On the cluster", len(jobs)) as advance:
            for _ in range(len(jobs) - len(waiting)):
                advance()
            for place, arrays in finished:
                name = jobs[waiting[place]].name
                results[waiting[place]] = arrays
                self.checkpoints.save(name, arrays)
                self.checkpoints.under(name).drop_pages()
                advance()
        return [results[at] or {} for at in range(len(jobs))]

    def _do(self, job: Job) -> Arrays:
        return job.function(self.under(job.name), *job.arguments)
