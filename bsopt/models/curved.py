"""What the models that move whole yield curves have in common."""

from typing import TYPE_CHECKING, ClassVar

from bsopt.curves.history import CurveSource
from bsopt.errors import InputError
from bsopt.models.stepped import AnySettings, SteppedModel
from bsopt.scenarios.steps import Steps

if TYPE_CHECKING:
    from bsopt.models.extras import Fit


class CurveModel(SteppedModel[AnySettings]):
    History: ClassVar = CurveSource

    @property
    def takes_shorter_paths(self) -> bool:
        return True

    def check_length(self, scenarios: Steps) -> None:
        too_short = scenarios.steps < self.horizon and not self.takes_shorter_paths
        if scenarios.steps > self.horizon or too_short:
            raise InputError(
                f"The paths have {scenarios.steps} months, and the study {self.horizon}. "
                f"Set scenarios.months to {scenarios.steps}."
            )

    @staticmethod
    def calibrate(history: CurveSource) -> "Fit":
        from bsopt.curves.report import calibrate_curves

        return calibrate_curves(history)
