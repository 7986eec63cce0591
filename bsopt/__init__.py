"""bsopt: the best return at each risk of failure for a bank's balance sheet, as readable rules.

Names are imported on first use, so that `import bsopt` and `bsopt --help` are instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from bsopt.curves.curve import Curve as Curve
    from bsopt.curves.history import read_curves as read_curves
    from bsopt.data.fetching import fetch as fetch
    from bsopt.data.hints import Hints as Hints
    from bsopt.data.series import read_series as read_series
    from bsopt.errors import InputError as InputError
    from bsopt.models.immunization.redington import immunise as immunise
    from bsopt.results.result import Result as Result
    from bsopt.results.result import load_result as load_result
    from bsopt.scenarios.economy import load_calibration as load_calibration
    from bsopt.scenarios.economy import save_calibration as save_calibration
    from bsopt.scenarios.paths import Scenarios as Scenarios
    from bsopt.study.loading import load_study as load_study
    from bsopt.workflows.backtesting import backtest as backtest
    from bsopt.workflows.calibrating import calibrate as calibrate
    from bsopt.workflows.decisions import advise as advise
    from bsopt.workflows.decisions import explain as explain
    from bsopt.workflows.decisions import export as export
    from bsopt.workflows.decisions import pick as pick
    from bsopt.workflows.files import generate_scenarios as generate_scenarios
    from bsopt.workflows.files import load_policy as load_policy
    from bsopt.workflows.files import load_scenarios as load_scenarios
    from bsopt.workflows.files import save_policy as save_policy
    from bsopt.workflows.files import save_scenarios as save_scenarios
    from bsopt.workflows.reporting import rebuild_report as rebuild_report
    from bsopt.workflows.scoring import compare as compare
    from bsopt.workflows.scoring import evaluate as evaluate
    from bsopt.workflows.scoring import trace as trace
    from bsopt.workflows.studies import run as run
    from bsopt.workflows.studies import select as select
    from bsopt.workflows.studies import sensitivity as sensitivity

_MODULES = {
    "curves.curve": ["Curve"],
    "curves.history": ["read_curves"],
    "data.fetching": ["fetch"],
    "data.hints": ["Hints"],
    "data.series": ["read_series"],
    "errors": ["InputError"],
    "models.immunization.redington": ["immunise"],
    "results.result": ["Result", "load_result"],
    "scenarios.economy": ["load_calibration", "save_calibration"],
    "scenarios.paths": ["Scenarios"],
    "study.loading": ["load_study"],
    "workflows.decisions": ["advise", "explain", "export", "pick"],
    "workflows.files": [
        "generate_scenarios",
        "load_policy",
        "load_scenarios",
        "save_policy",
        "save_scenarios",
    ],
    "workflows.backtesting": ["backtest"],
    "workflows.calibrating": ["calibrate"],
    "workflows.reporting": ["rebuild_report"],
    "workflows.scoring": ["compare", "evaluate", "trace"],
    "workflows.studies": ["run", "select", "sensitivity"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bsopt' has no attribute {name!r}")
    return getattr(import_module(f"bsopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
