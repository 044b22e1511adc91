"""Prediction intervals for scikit-learn that stay on target while the data drifts."""

from ._calibrator import ConformalCalibrator
from ._compare import compare_methods
from ._enbpi import EnbPIRegressor
from ._forecaster import AdaptiveConformalForecaster
from ._history import IntervalHistory
from ._quantile_pair import QuantilePair
from ._regressor import AdaptiveConformalRegressor
from ._summary import Summary
from ._table import conformalize_forecasts

__version__ = "0.1.0"

__all__ = [
    "AdaptiveConformalForecaster",
    "AdaptiveConformalRegressor",
    "ConformalCalibrator",
    "EnbPIRegressor",
    "IntervalHistory",
    "QuantilePair",
    "Summary",
    "compare_methods",
    "conformalize_forecasts",
]
