"""The owners' utility."""

from typing import Any

import numpy as np


def utility(wealth: Any, risk_aversion: float) -> Any:
    """With constant relative risk aversion, of positive wealth; 0 where that is 1."""
    if risk_aversion == 1:
        return np.log(wealth)
    return (wealth ** (1 - risk_aversion) - 1) / (1 - risk_aversion)
