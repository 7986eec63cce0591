"""How long work tells of its progress."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

Advance = Callable[[], None]


class Progress(Protocol):
    def __call__(self, label: str, steps: int) -> AbstractContextManager[Advance]:
        """Open a task of at most `steps` steps; call what it yields after each."""


@contextmanager
def silent(label: str, steps: int) -> Iterator[Advance]:
    yield lambda: None


@contextmanager
def bars(label: str, steps: int) -> Iterator[Advance]:
    """A progress bar on standard error."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description:<36}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as display:
        task = display.add_task(label, total=steps)
        yield lambda: display.advance(task)
        display.update(task, completed=steps)
