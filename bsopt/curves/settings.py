"""The `scenarios` section of the models that move whole curves."""

from operator import methodcaller
from pathlib import Path

from pydantic import Field

from bsopt.curves.calibration import CurveCalibration, Preset, load_curve_calibration, preset_file
from bsopt.curves.dynamics import SHOCKS
from bsopt.models.protocol import Shock
from bsopt.scenarios.settings import MonthlyPaths
from bsopt.settings import Number, Whole

SHOCK_COLUMNS = dict.fromkeys(SHOCKS, (-50.0, 50.0)) | {"rate_shift": (-0.25, 0.25)}

RATE_STRESSES = {
    f"rates_{way}": Shock(
        f"The whole curve moves {way} by 2 points in month 12, for good.",
        methodcaller("added", "rate_shift", 12, size),
    )
    for way, size in [("up", 0.02), ("down", -0.02)]
}


class CurveScenarios(MonthlyPaths):
    months: Whole = Field(120, ge=1, le=360, description="The horizon (paper)")
    preset: Preset = Field(
        "ecb-2007", description='The shipped curves: "ecb-2007", "ecb-2022" or "snb-2017"'
    )
    calibration: Path | None = Field(
        None,
        description="Your own, from `bsopt calibrate`, in place of the preset",
        examples=["calibration.json"],
    )
    volatility: Number = Field(1.0, ge=0, le=10, description="A multiple of the fitted volatility")

    @property
    def curves(self) -> CurveCalibration:
        return load_curve_calibration(self.calibration or preset_file(self.preset))
