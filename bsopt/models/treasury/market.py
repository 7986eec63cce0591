"""What both treasury kernels share: a block's prices, the schedule's volumes and the ratios."""

from typing import NamedTuple

from bsopt.arrays import Singles
from bsopt.compute.compile import inlined
from bsopt.compute.lanes import WIDTH, Lanes, load, load_one, maximum, repeat, store
from bsopt.curves.kernel import Curves, next_curve
from bsopt.models.treasury import blocks
from bsopt.models.treasury.book import REACH
from bsopt.models.treasury.policies import TERMS
from bsopt.models.treasury.regulation import SMALLEST

INSTRUMENTS, INVESTMENTS = len(TERMS), 13
PLAN_ROW = INSTRUMENTS + 2
"""A month of a packed schedule: the mix, then each side's extra."""

# One unit of a new bond: its coupon payment, its value, and that value's change as rates move.
PAYMENT, VALUE, UP, DOWN, BOND_SIZE = range(0, 5 * WIDTH, WIDTH)
# For a swap: the fair rate, the annuity with its two changes, and those of the last payment.
FAIR, ANNUITY, ANNUITY_UP, ANNUITY_DOWN, LAST_UP, LAST_DOWN, SWAP_SIZE = range(0, 7 * WIDTH, WIDTH)
SWAPS = INSTRUMENTS * BOND_SIZE
PRICES_SIZE = SWAPS + 6 * SWAP_SIZE
CURVE_SIZE = REACH * WIDTH


class Terms(NamedTuple):
    """The settings in float32, with amounts per unit of opening assets."""

    cash: float
    equity: float
    investment_spread: float
    funding_spread: float
    swap_spread: float
    monthly_swaps: float
    receiver_swaps: float
    payer_swaps: float
    payout_ratio: float
    free_reserves: float
    minimum_profit: float
    liquid_cash: float
    liquid_investments: float
    funding_outflow: float
    stable_funding: float
    required_investments: float
    required_loans: float
    investment_risk: float
    per_lcr_gain: float


class Bank(NamedTuple):
    curves: Curves
    terms: Terms
    bounds: Singles
    weights: Singles
    """Of the five regulatory constraints, and then of the minimum return."""
    shifts: Singles
    """For each month ahead, its discount factor's relative change as rates rise, and fall."""
    opening: Singles
    """For each month, what the opening investments and funding pay a month later."""


class Sheet(NamedTuple):
    cash: Lanes
    investments: Lanes
    funding: Lanes
    equity: Lanes
    up: Lanes
    down: Lanes


Five = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@inlined
def prepare(
    data: Singles,
    start: int,
    months: int,
    bank: Bank,
    powers: Singles,
    discounts: Singles,
    prices: Singles,
) -> None:
    """Every month's curve, and what one unit of each instrument pays and is worth."""
    shifts, terms = bank.shifts, bank.terms
    for month in range(months + 1):
        at, row = month * CURVE_SIZE, month * PRICES_SIZE
        next_curve(
            bank.curves, month, data, start + month * blocks.MONTH_SIZE, powers, discounts, at
        )
        bill = _priced(discounts, at, shifts, 3)
        _store_bond(prices, row + INVESTMENTS * BOND_SIZE, bill, bill, terms.funding_spread / 4)
        coupons = yearly = repeat(0.0), repeat(0.0), repeat(0.0)
        for years in range(1, 16):
            last = _priced(discounts, at, shifts, 12 * years)
            coupons = _sum(_sum(coupons, _priced(discounts, at, shifts, 12 * years - 6)), last)
            yearly = _sum(yearly, last)
            place = row + (INVESTMENTS + years) * BOND_SIZE
            _store_bond(prices, place, coupons, last, terms.funding_spread / 2)
            if years >= 3:
                place = row + (years - 3) * BOND_SIZE
                _store_bond(prices, place, coupons, last, -terms.investment_spread / 2)
            if 5 <= years <= 10:
                place = row + SWAPS + (years - 5) * SWAP_SIZE
                store(prices, place + FAIR, (1.0 - last[0]) / yearly[0])
                store(prices, place + ANNUITY, yearly[0])
                store(prices, place + ANNUITY_UP, yearly[1])
                store(prices, place + ANNUITY_DOWN, yearly[2])
                store(prices, place + LAST_UP, last[1])
                store(prices, place + LAST_DOWN, last[2])


Three = tuple[Lanes, Lanes, Lanes]


@inlined
def _priced(discounts: Singles, at: int, shifts: Singles, months: int) -> Three:
    price = load(discounts, at + (months - 1) * WIDTH)
    return price, price * load_one(shifts, 2 * months - 2), price * load_one(shifts, 2 * months - 1)


@inlined
def _sum(one: Three, other: Three) -> Three:
    return one[0] + other[0], one[1] + other[1], one[2] + other[2]


@inlined
def _store_bond(prices: Singles, place: int, coupons: Three, last: Three, spread: float) -> None:
    payment = (1.0 - last[0]) / coupons[0] + spread
    store(prices, place + PAYMENT, payment)
    store(prices, place + VALUE, 1.0 + spread * coupons[0])
    store(prices, place + UP, payment * coupons[1] + last[1])
    store(prices, place + DOWN, payment * coupons[2] + last[2])


@inlined
def add_to(ladder: Singles, date: int, amount: Lanes) -> None:
    store(ladder, date * WIDTH, load(ladder, date * WIDTH) + amount)


@inlined
def clear(ladder: Singles) -> None:
    for at in range(0, len(ladder), WIDTH):
        store(ladder, at, repeat(0.0))


@inlined
def plan_volumes(
    plans: Singles,
    plan: int,
    rollover: float,
    months: int,
    bank: Bank,
    prices: Singles,
    volumes: Singles,
) -> None:
    """Each month's scheduled investment and funding, from the schedule that starts at `plan`.

    Until a month is reached, its place holds what earlier trades pay a month later.
    """
    clear(volumes)
    for month in range(months):
        row = plan + month * PLAN_ROW
        for side in range(2):
            due = load(volumes, (2 * month + side) * WIDTH) + load_one(
                bank.opening, 2 * month + side
            )
            volume = maximum(rollover * due + load_one(plans, row + INSTRUMENTS + side), 0.0)
            store(volumes, (2 * month + side) * WIDTH, volume)
        for each in range(INSTRUMENTS):
            if plans[row + each] > 0:
                side, last = int(each >= INVESTMENTS), month + TERMS[each] - 1
                face = load(volumes, (2 * month + side) * WIDTH) * plans[row + each]
                coupon = face * load(prices, month * PRICES_SIZE + each * BOND_SIZE + PAYMENT)
                for date in range(month + min(TERMS[each], 6) - 1, min(last + 1, months), 6):
                    add_to(volumes, 2 * date + side, coupon)
                if last < months:
                    add_to(volumes, 2 * last + side, face)


@inlined
def ratios(sheet: Sheet, data: Singles, now: int, terms: Terms) -> tuple[Five, Five]:
    """The five regulatory ratios, and one over the divisor of each."""
    cash, investments, funding, equity, up, down = sheet
    outflows = load(data, now + blocks.OUTFLOWS) + terms.funding_outflow * funding
    required = terms.required_loans * load(data, now + blocks.LOANS)
    weighted = load(data, now + blocks.RISK_WEIGHTED) + terms.investment_risk * investments
    per = (
        1.0 / maximum(outflows, SMALLEST),
        1.0 / maximum(required + terms.required_investments * investments, SMALLEST),
        1.0 / maximum(load(data, now + blocks.RESERVE), SMALLEST),
        1.0 / maximum(weighted, SMALLEST),
        1.0 / maximum(equity, SMALLEST),
    )
    return (
        (terms.liquid_cash * cash + terms.liquid_investments * investments) * per[0],
        (load(data, now + blocks.STABLE) + terms.stable_funding * funding + equity) * per[1],
        cash * per[2],
        equity * per[3],
        maximum(maximum(up, 0.0 - up), maximum(down, 0.0 - down)) * per[4],
    ), per


@inlined
def excesses(found: Five, bounds: Singles) -> Five:
    """How far each ratio is past its bound: negative where it is within."""
    return (
        load_one(bounds, 0) - found[0],
        load_one(bounds, 1) - found[1],
        load_one(bounds, 2) - found[2],
        load_one(bounds, 3) - found[3],
        found[4] - load_one(bounds, 4),
    )


@inlined
def value_book(
    month: int, ends: tuple[int, int], net: Singles, held: Singles, bank: Bank, discounts: Singles
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The net ladder's value and its two changes, and the value of the investments in it.

    Each ladder is empty from its end on.
    """
    whole = up = down = repeat(0.0)
    for ahead in range(ends[0] - month):
        present = load(net, (month + ahead) * WIDTH) * load(
            discounts, month * CURVE_SIZE + ahead * WIDTH
        )
        whole += present
        up += present * load_one(bank.shifts, 2 * ahead)
        down += present * load_one(bank.shifts, 2 * ahead + 1)
    return whole, up, down, value_ladder(month, ends[1], held, discounts)


@inlined
def value_ladder(month: int, end: int, ladder: Singles, discounts: Singles) -> Lanes:
    """Two sums, so that one need not wait for the other."""
    even = odd = repeat(0.0)
    for ahead in range(0, end - month, 2):
        due, price = (month + ahead) * WIDTH, month * CURVE_SIZE + ahead * WIDTH
        even += load(ladder, due) * load(discounts, price)
        odd += load(ladder, due + WIDTH) * load(discounts, price + WIDTH)
    return even + odd


@inlined
def opened(
    data: Singles, now: int, cash: Lanes, book: tuple[Lanes, Lanes, Lanes, Lanes], swaps: Lanes
) -> Sheet:
    """The balance sheet before trading, from `value_book` and the swaps' value."""
    net, up, down, held = book
    investments = load(data, now + blocks.INVESTMENTS) + held
    funding = load(data, now + blocks.FUNDING) + (held + swaps - net)
    business = load(data, now + blocks.LOANS) - load(data, now + blocks.DEPOSITS)
    equity = cash + business + (investments - funding) + swaps
    up, down = up + load(data, now + blocks.UP), down + load(data, now + blocks.DOWN)
    return Sheet(cash, investments, funding, equity, up, down)


@inlined
def traded(sheet: Sheet, each: int, face: Lanes, prices: Singles, month: int) -> Sheet:
    """After buying, or issuing, one instrument at par."""
    place = month * PRICES_SIZE + each * BOND_SIZE
    worth, bought = face * load(prices, place + VALUE), each < INVESTMENTS
    signed = face if bought else 0.0 - face
    return Sheet(
        sheet.cash - signed,
        sheet.investments + worth if bought else sheet.investments,
        sheet.funding if bought else sheet.funding + worth,
        sheet.equity + signed * (load(prices, place + VALUE) - 1.0),
        sheet.up + signed * load(prices, place + UP),
        sheet.down + signed * load(prices, place + DOWN),
    )


@inlined
def book_flows(
    each: int,
    face: Lanes,
    prices: Singles,
    month: int,
    net: Singles,
    held: Singles,
    ends: tuple[int, int],
) -> tuple[int, int]:
    """Add a new bond's payments to the ladders, and give their new ends."""
    last, bought = month + TERMS[each] - 1, each < INVESTMENTS
    signed = face if bought else 0.0 - face
    coupon = signed * load(prices, month * PRICES_SIZE + each * BOND_SIZE + PAYMENT)
    for date in range(last, month - 1, -6):
        add_to(net, date, coupon)
        if bought:
            add_to(held, date, coupon)
    add_to(net, last, signed)
    if bought:
        add_to(held, last, signed)
    return max(ends[0], last + 1), max(ends[1], last + 1) if bought else ends[1]
