"""Prediction intervals for scikit-learn that stay on target while the data drifts."""

from ._calibrator import ConformalCalibrator
from ._history import IntervalHistory
from ._quantile_pair import QuantilePair
from ._regressor import AdaptiveConformalRegressor
from ._summary import Summary

__version__ = "0.1.0"

__all__ = [
    "AdaptiveConformalRegressor",
    "ConformalCalibrator",
    "IntervalHistory",
    "QuantilePair",
    "Summary",
]
