import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm
from support import history

import bsopt
from bsopt.scenarios.economy import RATES
from bsopt.scenarios.fit import fit_charge_offs, fit_rates
from bsopt.scenarios.us import calibrate_us
from bsopt.settings import leaves

SHIPPED = bsopt.load_calibration().economy


def test_the_shipped_calibration_is_the_fit_to_real_history():
    fresh = calibrate_us(history("us"))
    assert fresh.sources == bsopt.load_calibration().sources
    pairs = [(fresh.economy, SHIPPED), *zip(fresh.economy.starts, SHIPPED.starts, strict=True)]
    for new, old in pairs:
        for (name, _, value), (_, _, shipped) in zip(leaves(new), leaves(old), strict=True):
            if name != "starts" and value != shipped:
                np.testing.assert_allclose(value, shipped, atol=1e-9, err_msg=name)


def test_the_shipped_calibration_matches_an_independent_fit():
    rates, losses, stocks = SHIPPED.rates, SHIPPED.charge_offs, SHIPPED.stocks
    assert rates.means == pytest.approx([7.246, 4.151, 2.135, 5.554], abs=5e-4)
    assert rates.momentum == pytest.approx([0.154, 0.515, 0.356, 0.048], abs=5e-4)
    assert rates.noise == pytest.approx([0.93, 1.72, 0.75, 0.97], abs=5e-3)
    assert rates.largest_root == pytest.approx(0.946, abs=5e-4)
    assert list(dict(losses).values()) == pytest.approx([-0.918, 0.614, 0.824, 0.073], abs=5e-4)
    found = [stocks.return_constant, stocks.return_slope, stocks.yield_constant, stocks.yield_slope]
    assert found == pytest.approx([0.494, 0.112, -0.271, 0.925], abs=5e-4)
    assert [start.year for start in SHIPPED.starts] == [1985, 1995, 2005, 2015]
    assert SHIPPED.starts[0].previous_charge_off is None


@pytest.fixture(scope="module")
def long_path():
    settings = {"scenarios.paths": 4, "scenarios.years": 8000}
    return bsopt.generate_scenarios(overrides=settings).take(slice(1))


def test_a_fit_recovers_the_rates_that_were_simulated(long_path):
    found = fit_rates(pd.DataFrame({name: getattr(long_path, name)[0] for name in RATES}))
    for name, tolerance in [
        ("feedback", 0.15),
        ("momentum", 0.04),
        ("noise", 0.04),
        ("correlation", 0.02),
    ]:
        np.testing.assert_allclose(
            getattr(found, name), getattr(SHIPPED.rates, name), atol=tolerance
        )


def test_the_charge_off_fit_matches_statsmodels_and_the_truth(long_path):
    rates = pd.Series(long_path.charge_off[0])
    z = pd.Series(norm.ppf(rates))
    outside = sm.OLS(
        z.shift(-1), sm.add_constant(pd.concat([z, z.diff()], axis=1)), missing="drop"
    ).fit()
    found = list(dict(fit_charge_offs(rates)).values())
    assert found == pytest.approx([*outside.params, np.sqrt(outside.scale)])
    assert found == pytest.approx(list(dict(SHIPPED.charge_offs).values()), abs=0.03)


@pytest.mark.parametrize(
    "truth",
    [
        {"form": "growth", "mean": 0.03, "persistence": 0.4, "noise": 0.06},
        {"form": "levels", "constant": 0.1, "slope": 0.95, "momentum": 0.3, "noise": 0.05},
    ],
)
def test_a_panel_with_gaps_gives_back_its_deposit_model(truth):
    settings = {"scenarios.paths": 2000, "scenarios.burn_in": 0, "economy.deposits": truth}
    panel = pd.DataFrame(
        bsopt.generate_scenarios(overrides=settings).deposits.T * np.arange(1, 2001)
    )
    found = bsopt.fit_deposits(panel.drop(index=5), form=truth["form"]).model_dump()
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=0.02)


def test_one_banks_series_can_be_fitted(long_path):
    found = bsopt.fit_deposits(pd.Series(long_path.deposits[0]))
    assert (found.mean, found.noise) == pytest.approx((0.05, 0.08), abs=0.003)


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (pd.Series([0.01, 0.02, 0.01]), "too short"),
        (pd.Series([0.01, 0.0, 0.01], index=[2000, 2001, 2002]), "no value above zero for 2001"),
        (pd.Series([0.01, 0.02], index=[2000, 2002]), "no value above zero for 2001"),
    ],
)
def test_unusable_history_is_named(series, cause):
    with pytest.raises(bsopt.InputError, match=cause):
        fit_charge_offs(series)
