"""Our monthly world in QuantLib's terms."""

import QuantLib as ql

TODAY = ql.Date(15, 1, 2020)
DAYS = ql.Thirty360(ql.Thirty360.BondBasis)
ql.Settings.instance().evaluationDate = TODAY


def later(months):
    return TODAY + ql.Period(months, ql.Months)


def schedule(first, last, every):
    period, rule = ql.Period(every, ql.Months), ql.DateGeneration.Backward
    plain = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted
    return ql.Schedule(later(first), later(last), period, *plain, rule, False)


def bond(months, coupon, issued=0):
    dates = schedule(issued, issued + months, min(months, 6))
    return ql.FixedRateBond(0, 100, dates, [coupon], DAYS, ql.Unadjusted)


def as_quantlib(discounts):
    dates = [later(month) for month in range(len(discounts) + 1)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1.0, *discounts.tolist()], DAYS))
