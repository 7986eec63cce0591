"""The core of every study: search on training paths, then assess on the others."""

from bsopt.analysis.choice import best
from bsopt.analysis.findings import Findings, assess
from bsopt.models.protocol import Strategy
from bsopt.policies.rules import Policy
from bsopt.search.problem import Front
from bsopt.search.training import train
from bsopt.work.workshop import Workshop


def fit(workshop: Workshop) -> Findings:
    """The findings of the workshop's study."""
    site = workshop.site
    return assess(site.model, *_train(workshop), site.paths, site.study.seed)


def choose(workshop: Workshop) -> dict[str, Policy]:
    """Each strategy's chosen policy, and nothing else."""
    model, validation = workshop.site.model, workshop.site.paths.validation
    return {
        name: front.candidates[best(model.score(front.candidates, validation))]
        for name, front in _train(workshop)[1].items()
    }


def _train(workshop: Workshop) -> tuple[list[Strategy], dict[str, Front]]:
    study, model, paths = workshop.site.study, workshop.site.model, workshop.site.paths.train
    strategies = model.strategies(paths, study.seed)
    return strategies, train(model, strategies, paths, study.search, study.seed, workshop)
