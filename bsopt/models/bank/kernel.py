"""The tuned bank simulator: float32, a block of paths at a time, with its state in registers.

It computes what `reference.py` does, rearranged as the comments explain. Amounts are per unit of
opening deposits. A failed bank's lane keeps running, and a mask keeps it out of the result.
"""

from typing import NamedTuple

from bsopt.arrays import Floats, Integers, Singles
from bsopt.compute.compile import inlined, kernel
from bsopt.compute.dense import Four, add_network, add_weighted, load_four
from bsopt.compute.lanes import (
    WIDTH,
    Lanes,
    Mask,
    count,
    first,
    load,
    load_one,
    maximum,
    minimum,
    repeat,
    store,
    total,
    where,
)
from bsopt.compute.powers import exp2, root
from bsopt.compute.rules import NEGLIGIBLE, RELU, SIGMOID_TAIL, SOFTMAX, TINY, sigmoid
from bsopt.models.bank import blocks


class Terms(NamedTuple):
    """The bank's settings, in float32. Capital is that required per unit of the asset."""

    initial_capital: float
    initial_loans: float
    initial_loan_income: float
    unamortised: float
    operating_cost: float
    payout_ratio: float
    loan_capital: float
    bond_capital: float
    stock_capital: float
    recovery: float


class Form(NamedTuple):
    """What the policies of one call share.

    A policy is `size` numbers in fours (cash, loans, bonds, stocks): the bias, the weights of each
    market variable, those of the bank's own variables, then any network. The last three fields
    say which four belongs to that variable, or are 0 if it is unused.
    """

    activation: int
    size: int
    leverage: int
    loan_share: int
    book_spread: int


Rule = tuple[Singles, int, Form, Integers, Integers, Singles, Singles]
"""The arguments of `score_blocks` that describe policies, and where in `weights` one starts."""


@inlined
def _observe(
    scores: Four,
    weights: Singles,
    policy: int,
    place: int,
    value: Lanes,
    units: Singles,
    general: bool,
) -> Four:
    """Add one variable to the scores, and pass it on to the network if there is one."""
    if general:
        store(units, (place - 1) * WIDTH, value)
    return add_weighted(scores, weights, policy + 4 * place, value)


@inlined
def _activate(scores: Four, activation: int) -> Four:
    """Numbers in proportion to the shares."""
    cash, loans, bonds, stocks = scores
    if activation == RELU:
        # The tiny floor makes all-zero scores mean all cash, and keeps every divisor positive.
        return maximum(cash, TINY), maximum(loans, 0.0), maximum(bonds, 0.0), maximum(stocks, 0.0)
    highest = maximum(maximum(cash, loans), maximum(bonds, stocks))
    if activation == SOFTMAX:
        return (
            exp2(maximum(cash - highest, -NEGLIGIBLE)),
            exp2(maximum(loans - highest, -NEGLIGIBLE)),
            exp2(maximum(bonds - highest, -NEGLIGIBLE)),
            exp2(maximum(stocks - highest, -NEGLIGIBLE)),
        )
    if count(highest < SIGMOID_TAIL):
        shift = maximum(SIGMOID_TAIL - highest, 0.0)
        cash, loans, bonds, stocks = cash + shift, loans + shift, bonds + shift, stocks + shift
    return sigmoid(cash), sigmoid(loans), sigmoid(bonds), sigmoid(stocks)


@inlined
def _within_limits(wanted: Four, limits: Singles, funding: Lanes, loans: Lanes) -> Four:
    """Amounts moved inside their limits; cash, bonds, stocks and loans take up the gap in turn."""
    nothing = repeat(0.0)
    cash = _bounded(wanted[0], limits, 0, funding, nothing)
    book = _bounded(wanted[1], limits, 1, funding, loans)
    bonds = _bounded(wanted[2], limits, 2, funding, nothing)
    stocks = _bounded(wanted[3], limits, 3, funding, nothing)
    cash = _bounded(funding - book - bonds - stocks, limits, 0, funding, nothing)
    bonds = _bounded(funding - book - cash - stocks, limits, 2, funding, nothing)
    stocks = _bounded(funding - book - cash - bonds, limits, 3, funding, nothing)
    return cash, _bounded(funding - cash - bonds - stocks, limits, 1, funding, loans), bonds, stocks


@inlined
def _bounded(amount: Lanes, limits: Singles, asset: int, funding: Lanes, held: Lanes) -> Lanes:
    low, high = load_one(limits, 2 * asset) * funding, load_one(limits, 2 * asset + 1) * funding
    return maximum(minimum(maximum(amount, low), high), held)


@inlined
def _simulate(
    data: Singles, start: int, years: int, bank: Terms, rule: Rule, general: bool
) -> tuple[Lanes, Mask]:
    """One policy on the block at `start`: the owners' final wealth, and where the bank survived."""
    weights, policy, form, market, widths, units, limits = rule
    equity = repeat(bank.initial_capital)
    funding = equity + 1.0
    loans = repeat(bank.initial_loans)
    loan_income = repeat(bank.initial_loan_income)
    # Both are carried to the horizon as they arise, so a failed bank needs no further work.
    profits = last_equity = repeat(0.0)
    operating = first(WIDTH)

    for year in range(years):
        now = start + year * blocks.YEAR_SIZE
        loan_rate = load(data, now + blocks.LOAN_RATE)

        scores = load_four(weights, policy)
        for index in range(len(market)):
            value = load(data, now + market[index])
            scores = _observe(scores, weights, policy, index + 1, value, units, general)
        if form.leverage:
            value = equity * load(data, now + blocks.PER_DEPOSIT)
            scores = _observe(scores, weights, policy, form.leverage, value, units, general)
        if form.loan_share:
            scores = _observe(
                scores, weights, policy, form.loan_share, loans / funding, units, general
            )
        if form.book_spread:
            value = where(loans > 0.0, loan_income / loans - loan_rate, 0.0)
            scores = _observe(scores, weights, policy, form.book_spread, value, units, general)
        if general and len(widths) > 1:
            scores = add_network(scores, weights, policy + 4 + 4 * widths[0], widths, units)
        to_cash, to_loans, to_bonds, to_stocks = _activate(scores, form.activation)

        # A point of liquid score buys its share of all funding, or of what old loans leave if
        # that is less. Written so, the two divisions do not wait for each other.
        to_liquid = to_cash + to_bonds + to_stocks
        on_target = funding / (to_liquid + to_loans)
        per_point = minimum(on_target, (funding - loans) / to_liquid)
        book = maximum(on_target * to_loans, loans)
        if general and len(limits):
            wanted = per_point * to_cash, book, per_point * to_bonds, per_point * to_stocks
            to_cash, book, to_bonds, to_stocks = _within_limits(wanted, limits, funding, loans)
            per_point = (funding - book) / maximum(to_cash + to_bonds + to_stocks, TINY)
        loan_income += loan_rate * (book - loans)

        charge_off = load(data, now + blocks.NEXT_CHARGE_OFF)
        liquid_return = (
            to_cash * load(data, now + blocks.CASH_RATE)
            + to_bonds * load(data, now + blocks.BOND_RETURN)
            + to_stocks * load(data, now + blocks.STOCK_RETURN)
        )
        costs = load(data, now + blocks.DEPOSIT_INTEREST) + bank.operating_cost * funding
        earnings = (per_point * liquid_return - costs) + (loan_income - charge_off * book)
        profit = maximum(earnings, 0.0)
        equity = (equity + earnings) - bank.payout_ratio * profit

        growth = load(data, now + blocks.GROWTH_TO_HORIZON)
        profits = where(operating, profits + profit * growth, profits)
        last_equity = where(operating, equity * growth, last_equity)

        outstanding = maximum(bank.unamortised - charge_off, 0.0)
        loans = book * outstanding
        loan_income *= outstanding
        funding = equity + load(data, now + blocks.NEXT_DEPOSITS)

        # The tiny term makes zero equity a failure even when nothing carries a risk weight.
        liquid_capital = bank.stock_capital * to_stocks + bank.bond_capital * to_bonds
        required = (bank.loan_capital * loans + TINY) + per_point * liquid_capital
        operating = operating & (equity >= required) & (funding > loans)

    kept = where(operating, last_equity, bank.recovery * maximum(0.0, last_equity))
    return kept + bank.payout_ratio * profits, operating


@kernel
def score_blocks(
    data: Singles,
    paths: int,
    years: int,
    first_block: int,
    last_block: int,
    bank: Terms,
    weights: Singles,
    form: Form,
    market: Integers,
    widths: Integers,
    units: Singles,
    limits: Singles,
    sums: Floats,
    details: Singles,
) -> None:
    """Add each policy's returns and failures over a range of blocks to `sums` [policies, 2].

    Unless `details` is empty, also store them there, flat as [policies, 2, padded paths]. `market`
    lists the rows that the policies read. `widths` and `units` are those of `add_network`.
    `limits` is empty, or has each asset's lowest and highest share.
    """
    padded = -(-paths // WIDTH) * WIDTH
    per_year, per_equity = repeat(1 / years), repeat(1 / bank.initial_capital)
    for block in range(first_block, last_block):
        start = block * years * blocks.YEAR_SIZE
        real = first(min(paths - block * WIDTH, WIDTH))
        # Every policy meets the block while it is in the nearest cache.
        for policy in range(len(sums)):
            at = policy * form.size
            rule = weights, at, form, market, widths, units, limits
            # A constant gives plain rules a loop of their own, with no network or limits in it.
            if len(widths) > 1 or len(limits):
                wealth, survived = _simulate(data, start, years, bank, rule, True)
            else:
                wealth, survived = _simulate(data, start, years, bank, rule, False)
            returns = root(wealth * per_equity, per_year) - 1.0
            sums[policy, 0] += total(where(real, returns, 0.0))
            sums[policy, 1] += count(real) - count(real & survived)
            if len(details):
                place = 2 * policy * padded + block * WIDTH
                store(details, place, returns)
                store(details, place + padded, where(survived, 0.0, 1.0))
