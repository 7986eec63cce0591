"""What a model can add to the shared machinery: its paper's analyses, and its own calibration."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, runtime_checkable

import pandas as pd

from bsopt.policies.rules import Policy
from bsopt.report.blocks import Chapter
from bsopt.scenarios.split import Split
from bsopt.settings import Section
from bsopt.work.workshop import Workshop

Choose = Callable[[Workshop], dict[str, Policy]]


@dataclass(frozen=True)
class Occasion:
    """A finished search."""

    chosen: Mapping[str, Policy]
    """Each strategy's policy, as chosen on validation paths."""
    labels: Mapping[str, str]
    paths: Split[Any]
    workshop: Workshop
    choose: Choose
    """Searches the model of a workshop's site afresh. It can be an argument of a job."""
    selected: bool = False
    """Whether the rule's variables came out of `select`."""


@dataclass(frozen=True)
class Review:
    finding: Sequence[str] = ()
    chapters: Sequence[Chapter] = ()
    metrics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By strategy, for the summary's comparison."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Each is saved as a CSV file of that name."""


@runtime_checkable
class Reviews(Protocol):
    def review(self, occasion: Occasion) -> Review: ...


@dataclass(frozen=True)
class Fit:
    calibration: Section
    review: Review
    warnings: Sequence[str]
    origins: Mapping[str, str]
    """By series: where it came from, and how it was read."""


@runtime_checkable
class Calibrates(Protocol):
    History: ClassVar[type[Section]]
    """Flat settings, in which each series is a file's name, with its SERIES_column if any."""

    @staticmethod
    def calibrate(history: Any) -> Fit: ...
