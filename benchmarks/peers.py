"""Other conformal libraries behind one small interface, for the benchmarks.

A peer is made from a warm-up of predictions and outcomes, and returns ``step(y_pred, y)``, which
issues an interval at level 0.9 and then learns the outcome. Making one raises ImportError if its
library is not installed.
"""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

Step = Callable[[Any, float], Any]


def adaptive_conformal_inference(y_pred: np.ndarray, y: np.ndarray) -> Step:
    from aci import ACI

    model = ACI(alpha=0.1, gamma=0.005)

    def step(y_pred: float, y: float) -> Any:
        interval = model.issue(y_pred)
        model.observe(y)
        return interval

    for row in zip(y_pred, y, strict=True):
        step(*row)
    return step


def conformalforecast_model(method: str) -> Any:
    import conformalforecast

    if method == "ACI":
        return conformalforecast.AdaptiveConformalInference(alpha=0.1)
    return conformalforecast.AggregatedAdaptiveConformalInference(alpha=0.1)


def conformalforecast(method: str, y_pred: np.ndarray, y: np.ndarray) -> Step:
    model = conformalforecast_model(method).fit(y_pred.reshape(1, -1, 1), y.reshape(1, -1, 1))

    def step(y_pred: float, y: float) -> Any:
        prediction = np.array(y_pred, ndmin=3)
        interval = model.interval(prediction)
        model.update(prediction, np.array(y, ndmin=3))
        return interval

    return step


class _Given(RegressorMixin, BaseEstimator):
    """A fitted regressor whose only feature is the prediction."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> "_Given":
        self.n_features_in_ = 1
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(X)[:, 0]


def mapie(X: np.ndarray, y: np.ndarray, fitted: Any = None) -> Step:
    """Wrap a fitted regressor, or without one take ``X`` as the predictions."""
    from mapie.regression import TimeSeriesRegressor

    X = X.reshape(len(y), -1)
    model = TimeSeriesRegressor(fitted or _Given().fit(X, y), method="aci", cv="prefit").fit(X, y)

    def step(x: Any, y: float) -> Any:
        row = np.array(x, ndmin=2)
        interval = model.predict(row, confidence_level=0.9, allow_infinite_bounds=True)[1]
        model.adapt_conformal_inference(row, np.array([y]), gamma=0.005, confidence_level=0.9)
        return interval

    return step


class _Absent(ModuleType):
    """Stands in for Merlion, which online-conformal imports but needs only to run a model."""

    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return type(name, (), {})


def online_conformal(y_pred: np.ndarray, y: np.ndarray) -> Step:
    for part in (
        "",
        ".models.ensemble.forecast",
        ".models.forecast.base",
        ".models.forecast.sklearn_base",
        ".models.utils.rolling_window_dataset",
        ".transform.base",
        ".utils",
    ):
        sys.modules.setdefault(f"merlion{part}", _Absent(f"merlion{part}"))
    from online_conformal.saocp import SAOCP

    model = SAOCP(model=None, train_data=None, coverage=0.9, max_scale=np.abs(y - y_pred).max())

    model.update(pd.Series(y), pd.Series(y_pred), horizon=1)

    def step(y_pred: float, y: float) -> Any:
        offsets = model.predict(horizon=1)
        model.update(pd.Series([y]), pd.Series([y_pred]), horizon=1)
        return y_pred + np.array(offsets)

    return step
