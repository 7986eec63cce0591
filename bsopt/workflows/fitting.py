"""The core of every study: search on training paths, then assess on the others."""

from typing import Any

from bsopt.analysis.findings import Findings, assess
from bsopt.models.protocol import Model
from bsopt.progress import Progress
from bsopt.scenarios.split import Split
from bsopt.search.training import train
from bsopt.study.settings import Study


def fit(study: Study, model: Model[Any], paths: Split[Any], progress: Progress) -> Findings:
    strategies = model.strategies(paths.train, study.seed)
    fronts = train(model, strategies, paths.train, study.search, study.seed, progress)
    return assess(model, strategies, fronts, paths, study.seed)
