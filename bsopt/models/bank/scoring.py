"""Driving the kernel: policies to arrays, blocks to threads, sums to objectives."""

from collections.abc import Sequence

import numpy as np

from bsopt.arrays import Floats, Singles
from bsopt.compute.lanes import WIDTH
from bsopt.compute.memory import aligned
from bsopt.compute.rules import ACTIVATIONS
from bsopt.compute.threads import for_each_range
from bsopt.errors import InputError
from bsopt.models.bank import kernel
from bsopt.models.bank.blocks import MARKET_ROWS, blocks_of
from bsopt.models.bank.settings import Bank
from bsopt.policies.batch import Batch, batches
from bsopt.policies.packing import pack
from bsopt.policies.rules import Policy
from bsopt.scenarios.paths import Scenarios

_OWN_VARIABLES = ("leverage", "loan_share", "book_spread")
# Fixed, so that sums are grouped and added in the same way on any number of threads.
_BLOCKS_A_TASK = 2048 // WIDTH


def score(policies: Sequence[Policy], scenarios: Scenarios, bank: Bank, threads: int) -> Floats:
    """Mean return and share of failures, [policies, 2]."""
    objectives = np.empty((len(policies), 2))
    for places, group in batches(policies):
        objectives[places] = _run(group, scenarios, bank, threads, np.empty(0, dtype=np.float32))
    return objectives


def outcomes(policies: Sequence[Policy], scenarios: Scenarios, bank: Bank, threads: int) -> Singles:
    """Each path's return, and 1 where it fails, [policies, 2, paths]."""
    paths = len(scenarios)
    results = np.empty((len(policies), 2, paths), dtype=np.float32)
    for places, group in batches(policies):
        details = np.empty((len(group), 2, paths + -paths % WIDTH), dtype=np.float32)
        _run(group, scenarios, bank, threads, details.ravel())
        results[places] = details[:, :, :paths]
    return results


def _run(
    policies: Batch, scenarios: Scenarios, bank: Bank, threads: int, details: Singles
) -> Floats:
    variables = policies.variables
    market = [name for name in variables if name in MARKET_ROWS]
    ordered = market + [name for name in _OWN_VARIABLES if name in variables]
    rows = np.array([MARKET_ROWS[name] for name in market], dtype=np.int64)
    weights, widths = pack(policies, ordered)
    places = [ordered.index(name) + 1 if name in ordered else 0 for name in _OWN_VARIABLES]
    form = kernel.Form(ACTIVATIONS[policies.activation], weights.shape[1], *places)
    limits = np.array(policies.vocabulary.limits or (), dtype=np.float32).ravel()
    rules = weights.ravel(), form, rows, widths

    data, terms = blocks_of(scenarios, bank.bond_maturity), _terms(bank)
    paths, years = len(scenarios), scenarios.years
    blocks = -(-paths // WIDTH)
    sums = np.empty((-(-blocks // _BLOCKS_A_TASK), len(policies), 2))
    unit_count = int(widths.sum()) * WIDTH
    no_units = np.empty(0, dtype=np.float32)

    def work(first: int, last: int) -> None:
        # A private array, because neighbouring rows of `sums` share a cache line.
        own = np.zeros((len(policies), 2))
        units = aligned(unit_count) if len(widths) > 1 or len(limits) else no_units
        kernel.score_blocks(
            data, paths, years, first, last, terms, *rules, units, limits, own, details
        )
        sums[first // _BLOCKS_A_TASK] = own

    for_each_range(work, blocks, _BLOCKS_A_TASK, threads)
    # cumsum adds in order whatever the array's shape, which sum does not promise.
    objectives: Floats = sums.cumsum(axis=0)[-1] / paths
    if not np.isfinite(objectives).all():
        raise InputError(
            "The bank grows beyond what single precision can hold. "
            "Shorten scenarios.years, or check the size of the scenarios' values."
        )
    return objectives


def _terms(bank: Bank) -> kernel.Terms:
    terms = kernel.Terms(
        initial_capital=bank.initial_capital,
        initial_loans=bank.initial_loans,
        initial_loan_income=bank.initial_loan_income,
        unamortised=1 - bank.amortisation,
        operating_cost=bank.operating_cost,
        payout_ratio=bank.payout_ratio,
        loan_capital=bank.minimum_capital_ratio * bank.loan_risk_weight,
        bond_capital=bank.minimum_capital_ratio * bank.bond_risk_weight,
        stock_capital=bank.minimum_capital_ratio * bank.stock_risk_weight,
        recovery=bank.recovery,
    )
    return kernel.Terms(*np.array(terms, dtype=np.float32))
