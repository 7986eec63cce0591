"""The long parts of a deposit study, as jobs: the backtest, and the program on test paths."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from bsopt.arrays import Floats
from bsopt.compute.threads import for_each_range
from bsopt.data.documents import to_json
from bsopt.models.deposits import reference
from bsopt.models.deposits.backtest import Backtest, first_trades
from bsopt.models.deposits.factors import State
from bsopt.models.deposits.model import DepositsModel
from bsopt.models.deposits.policies import VOCABULARY
from bsopt.models.extras import Choose, Occasion
from bsopt.models.trace import stacked
from bsopt.policies.files import from_document, to_document
from bsopt.scenarios.steps import Steps
from bsopt.work.checkpoints import Arrays
from bsopt.work.workshop import Job, Site, Workshop

PROGRAM = "stochastic_program"
EQUAL_MATURITY = "equal_maturity"
_PATHS_A_JOB = 8


def backtest_of(site: Site) -> Backtest:
    found: Backtest = site.keep("backtest", lambda: site.model.backtest(site.study.seed))
    return found


def roll_all(occasion: Occasion) -> dict[str, pd.DataFrame]:
    """Each strategy's months in the backtest."""
    workshop, test = occasion.workshop, backtest_of(occasion.workshop.site)
    months = range(0, test.months, test.settings.backtest.search_every)
    jobs = [Job(f"search at month {month}", _search, (month, occasion.choose)) for month in months]
    searches = workshop.run(jobs, "Backtest: searching for each rule")
    trades = workshop.run([Job("program", _roll_program)])[0]["trades"]
    rolled = {PROGRAM: test.roll(lambda now: trades[now.month]), "static": test.static()}
    rolled[EQUAL_MATURITY] = test.of_maturity(rolled[PROGRAM]["maturity"].mean())
    for name in searches[0]:
        documents = (json.loads(str(found[name])) for found in searches)
        rolled[name] = test.rule([from_document(each, VOCABULARY, name) for each in documents])
    return rolled


def _search(workshop: Workshop, month: int, choose: Choose) -> Arrays:
    site = workshop.site
    past = site.model.as_of(backtest_of(site).calibration(month))
    then = Site.of(past, past.split(site.study.seed), site.study, site.threads)
    chosen = choose(replace(workshop, site=then))
    return {
        name: np.array(to_json(to_document(p))) for name, p in chosen.items() if name != "static"
    }


def _roll_program(workshop: Workshop) -> Arrays:
    test, decided = backtest_of(workshop.site), []
    with (
        workshop.checkpoints.journal() as journal,
        workshop.progress("Backtest: the program", test.months) as advance,
    ):

        def decide(now: reference.Situation) -> Floats:
            decided.append(journal.answer(now.amounts, lambda: test.program_trades(now)))
            advance()
            return decided[-1]

        test.roll(decide)
    return {"trades": np.array(decided)}


def program_outcomes(model: DepositsModel, occasion: Occasion) -> Floats:
    """Return, failure and loss [3, paths] on the first test paths."""
    count = min(model.settings.program.test_paths, len(occasion.paths.test))
    jobs = [
        Job(f"test paths from {first}", _on_test_paths, (first, min(first + _PATHS_A_JOB, count)))
        for first in range(0, count, _PATHS_A_JOB)
    ]
    found = occasion.workshop.run(jobs, "The program on test paths")
    return np.hstack([each["outcomes"] for each in found])


def _on_test_paths(workshop: Workshop, first: int, last: int) -> Arrays:
    model, outcomes = workshop.site.model, np.empty((3, last - first))

    def work(at: int, _: int) -> None:
        path = workshop.site.paths.test.take(slice(first + at, first + at + 1))
        outcomes[:, at] = _follow(model, path)[:, 0]

    for_each_range(work, last - first, 1, model.threads)
    return {"outcomes": outcomes}


def _follow(model: DepositsModel, path: Steps) -> Floats:
    """Between two solutions, each month's money is shared out as at the last one."""
    settings, calibration, market = model.settings, model.calibration, model.market(path)
    levels = [*calibration.today.levels[:0:-1], *path["level_factor"][0].tolist()]
    volumes = [model.previous_volume, *market.volume[:, 0].tolist()]
    shares: Floats | None = None

    def decide(now: reference.Situation) -> Floats:
        nonlocal shares
        month = now.month
        if shares is not None and month % settings.program.test_every:
            return reference.shared_out(shares, settings.deposits, now)
        today = State.model_construct(
            levels=tuple(levels[month : month + len(calibration.today.levels)][::-1]),
            spread=path["spread_factor"][0, month],
            client_rate=market.client_rate[month, 0],
            volume=volumes[month + 1],
            previous_volume=volumes[month],
            par=tuple(market.par[month, :, 0]),
        )
        then = calibration.model_copy(update={"today": today})
        when = f"month {month} of test path {path.labels[0]}"
        trades = first_trades(now, volumes[month], then, month, settings, when)
        placed = np.maximum(trades, 0)
        shares = placed / placed.sum() if placed.sum() > 0 else None
        return trades

    months = reference.simulate(decide, market, model.opening, settings.deposits)
    return model.outcome(stacked([month.sheet for month in months]))
