"""Every bad parameter gets an error with its name, its value and what is allowed."""

import re

import pytest
from helpers import EVERY, each, regression

import sklearn_aci
from sklearn_aci import AdaptiveConformalRegressor, ConformalCalibrator, offline, scores, strategies

X, Y = regression(60)
ESTIMATORS = [
    ConformalCalibrator(),
    AdaptiveConformalRegressor(),
    sklearn_aci.AdaptiveConformalForecaster(lags=2),
    sklearn_aci.EnbPIRegressor(),
    *(getattr(offline, name)() for name in offline.__all__),
]
PARTS = [getattr(strategies, name)() for name in strategies.__all__ if name.lower() != name]


def fit(estimator):
    if isinstance(estimator, sklearn_aci.AdaptiveConformalForecaster):
        return estimator.fit(Y)
    return estimator.fit(X[:, 0] if isinstance(estimator, ConformalCalibrator) else X, Y)


def names(objects):
    pairs = [(o, name) for o in objects for name in o.get_params(deep=False)]
    return pytest.mark.parametrize("owner, name", pairs, ids=lambda v: str(v).split("(")[0])


def message(name, value):
    return rf"{name} must be .+; got {name}={re.escape(repr(value))}"


@names(ESTIMATORS)
def test_nonsense_for_an_estimator(owner, name):
    with pytest.raises(ValueError, match=message(name, "nonsense")):
        fit(type(owner)(**owner.get_params(deep=False) | {name: "nonsense"}))


@names(PARTS)
@each(["nonsense", float("nan")], "value")
def test_nonsense_for_a_strategy(owner, name, value):
    with pytest.raises(ValueError, match=message(name, value)):
        fit(ConformalCalibrator(type(owner)(**{name: value})))


@each(
    [
        ("learning_rate", -0.1),
        ("learning_rate", []),
        ("bounds", (1, 1)),
        ("bounds", 0),
        ("delay", -1),
        ("delay", 1.5),
        ("delay", [1, 2]),
        ("batch_size", 0),
        ("history_size", -1),
        ("calibration_size", 0),
        ("calibration_size", 1.0),
        ("cv", 1),
        ("refit", 0),
        ("refit", True),
        ("refit", "incremental"),
        ("max_train_size", 0),
        ("group_by", 7),
        ("n_jobs", 0),
        ("method", strategies.ACI),
    ],
    "setting",
)
def test_out_of_range(setting):
    with pytest.raises(ValueError, match=message(*setting)):
        fit(AdaptiveConformalRegressor(**dict([setting])))


@each([90, 0, 1, -0.9, [0.9, 0.9], []], "level")
@each(ESTIMATORS, "owner")
def test_a_bad_level_is_shown_a_good_one(owner, level):
    with pytest.raises(ValueError, match=r"confidence_level must be .* such as 0\.9"):
        fit(type(owner)(**owner.get_params(deep=False) | {"confidence_level": level}))


@each(["split", "NexCP", "SPCI"])
def test_a_learning_rate_for_a_method_without_one(method):
    with pytest.raises(ValueError, match="has no learning rate"):
        fit(ConformalCalibrator(method, learning_rate=0.1))


def test_an_unknown_method_lists_the_known():
    with pytest.raises(ValueError, match="method must be") as error:
        fit(ConformalCalibrator("magic"))
    assert all(repr(name) in str(error.value) for name in EVERY)


def test_bad_scores():
    with pytest.raises(ValueError, match=message("min_spread", 0)):
        fit(AdaptiveConformalRegressor(conformity_score=scores.SpreadScore(min_spread=0)))
    with pytest.raises(ValueError, match=message("inverse", 1)):
        fit(ConformalCalibrator(conformity_score=scores.FunctionScore(abs, 1)))
