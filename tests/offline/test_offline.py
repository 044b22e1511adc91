"""Each offline method against brute force, its theorem and MAPIE."""

import tracemalloc

import numpy as np
import pytest
from helpers import each, noise, quiet, regression
from mapie.regression import CrossConformalRegressor, SplitConformalRegressor
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import KFold, LeaveOneOut
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from sklearn_aci.exceptions import TooFewErrorsWarning
from sklearn_aci.metrics import coverage, mean_width
from sklearn_aci.offline import (
    FullConformalRegressor,
    JackknifePlusRegressor,
    LocalizedConformalRegressor,
    WeightedConformalRegressor,
)

X, Y = regression(24)
NEW = noise((4, 3), 9)
METHODS = [
    JackknifePlusRegressor,
    FullConformalRegressor,
    WeightedConformalRegressor,
    LocalizedConformalRegressor,
]


def quantile(values, weights, own, level):
    total = sum(weights) + own
    return min(
        (v for v in values if sum(weights[values <= v]) / total >= level - 1e-12), default=np.inf
    )


@each([None, 4, KFold(5, shuffle=True, random_state=0)], "cv")
@each([None, 0.95], "decay")
def test_jackknife_plus_is_its_formula(cv, decay):
    model = JackknifePlusRegressor(confidence_level=0.8, cv=cv, decay=decay).fit(X, Y)
    centres, scores = np.empty((4, 24)), np.empty(24)
    for train, test in (KFold(cv) if cv == 4 else cv or LeaveOneOut()).split(X):
        fold = LinearRegression().fit(X[train], Y[train])
        centres[:, test], scores[test] = fold.predict(NEW)[:, None], abs(Y - fold.predict(X))[test]
    weights = (decay or 1) ** np.arange(24.0, 0, -1)
    expected = [
        [s * quantile(s * row + scores, weights, 1, 0.8) for s in (-1, 1)] for row in centres
    ]
    assert_allclose(model.predict_interval(NEW), expected)


def conforms(base, X, y, x, candidate, weights, level):
    rows, outcomes = np.vstack([X, x]), np.append(y, candidate)
    scores = np.abs(outcomes - clone(base).fit(rows, outcomes).predict(rows))
    return scores[-1] <= quantile(scores[:-1], weights, 1, level)


@quiet
@each([LinearRegression(), Ridge(3), Ridge(3, fit_intercept=False)], "base")
@each([None, np.linspace(0.2, 1, 24)], "weights")
def test_exact_full_conformal_is_brute_force(base, weights):
    new = NEW * [[1], [1], [8], [30]]  # the last rows have more leverage than all others together
    model = FullConformalRegressor(base, confidence_level=0.8, weights=weights).fit(X, Y)
    weights = np.ones(24) if weights is None else weights
    for x, interval in zip(new, model.predict_interval(new), strict=True):
        for side, end in zip((-1, 1), interval, strict=True):
            inside = end - side * 1e-6 if np.isfinite(end) else side * 1e6
            assert conforms(base, X, Y, x, inside, weights, 0.8)
            beyond = end + side * np.geomspace(1e-6, 1e4, 12) if np.isfinite(end) else []
            assert not any(conforms(base, X, Y, x, y, weights, 0.8) for y in beyond)


@each([None, 0.97], "decay")
def test_the_grid_agrees_with_the_closed_form(decay):
    params = {"confidence_level": [0.6, 0.8], "decay": decay}
    exact = FullConformalRegressor(Ridge(), **params).fit(X, Y).predict_interval(NEW[:2])
    grid = (
        FullConformalRegressor(make_pipeline(Ridge()), **params).fit(X, Y).predict_interval(NEW[:2])
    )
    assert_allclose(grid, exact, atol=0.005)


def test_a_direction_that_no_row_has_gives_an_infinite_interval():
    model = FullConformalRegressor().fit(X * [1, 1, 0], Y)
    with pytest.warns(TooFewErrorsWarning, match="1 of 2"):
        intervals = model.predict_interval([[1, 1, 0], [1, 1, 1]])
    assert_array_equal(np.isinf(intervals), [[False, False], [True, True]])


def test_full_conformal_refuses_to_take_hours():
    model = FullConformalRegressor(KNeighborsRegressor()).fit(X, Y)
    with pytest.raises(ValueError, match="refit the model 60,000,000 times.*hours"):
        model.predict_interval(np.zeros((1_000_000, 3)))


def tilt(X):
    return np.exp(X[:, 0])


@quiet
def test_weighted_conformal_is_its_formula():
    model = WeightedConformalRegressor(
        confidence_level=0.7, density_ratio=tilt, calibration_size=14
    )
    base = LinearRegression().fit(X[:10], Y[:10])
    scores = np.abs(Y - base.predict(X))[10:]
    radii = [quantile(scores, tilt(X[10:]), own, 0.7) for own in tilt(NEW)]
    expected = base.predict(NEW)[:, None] + np.outer(radii, [-1, 1])
    assert_allclose(model.fit(X, Y).predict_interval(NEW), expected)


@quiet
def test_localized_conformal_is_its_formula():
    model = LocalizedConformalRegressor(
        confidence_level=0.6, bandwidth=2, calibration_size=14, random_state=0
    )
    model.fit(X, Y)
    base = LinearRegression().fit(X[:10], Y[:10])
    scores = np.abs(Y - base.predict(X))[10:]
    points, new = ((rows - X[:10].mean(axis=0)) / X[:10].std(axis=0) for rows in (X[10:], NEW))
    radii = []
    for x, centre in zip(new, model._centres(model._scaler.transform(NEW)), strict=True):
        kernel = np.exp(-((np.vstack([points, x]) - centre) ** 2).sum(axis=1) / 8)
        radii.append(quantile(scores, kernel[:-1], kernel[-1], 0.6))
    assert_allclose(
        model.predict_interval(NEW), base.predict(NEW)[:, None] + np.outer(radii, [-1, 1])
    )
    # BLAS may round the prediction of one row otherwise than that of many.
    assert_allclose(model.predict_interval(NEW[2:3]), model.predict_interval(NEW)[2:3], rtol=1e-12)
    flat = clone(model).set_params(base_estimator=DummyRegressor()).fit(X, Y)
    assert_array_equal(flat.predict_interval(NEW[2:3]), flat.predict_interval(NEW)[2:3])
    many = noise((2000, 3))
    assert (model._centres(many) - many).std() == pytest.approx(2, rel=0.05)


def fanned(n, seed, mean=0.0):
    X = noise((n, 1), seed) + mean
    return X, np.exp(0.7 * X[:, 0]) * noise(n, seed + 10_000)


@quiet
@each(
    [
        JackknifePlusRegressor(DummyRegressor()),
        JackknifePlusRegressor(cv=3, decay=0.99),
        FullConformalRegressor(),
        FullConformalRegressor(decay=0.99),
        WeightedConformalRegressor(calibration_size=19),
        LocalizedConformalRegressor(bandwidth=0.7, calibration_size=19, random_state=0),
    ],
    "model",
)
def test_exchangeable_rows_are_covered(model):
    runs = []
    for seed in range(120):
        X, y = fanned(129, seed)
        fitted = clone(model).set_params(confidence_level=0.8).fit(X[:29], y[:29])
        runs.append(coverage(y[29:], fitted.predict_interval(X[29:])))
    assert 0.8 - 3 * np.std(runs) / np.sqrt(120) <= np.mean(runs) <= 0.9


@quiet
def test_weights_recover_the_coverage_that_a_shift_takes():
    (X, y), (X_new, y_new) = fanned(8000, 0), fanned(4000, 1, mean=1.0)
    plain, known, learned = (
        coverage(y_new, model.predict_interval(X_new))
        for model in (
            WeightedConformalRegressor().fit(X, y),
            WeightedConformalRegressor(density_ratio=tilt).fit(X, y),
            WeightedConformalRegressor().fit(X, y, X_target=X_new),
        )
    )
    assert plain < 0.78
    assert (known, learned) == pytest.approx((0.9, 0.9), abs=0.025)


@quiet
def test_localized_intervals_follow_the_spread():
    model = LocalizedConformalRegressor(random_state=0).fit(*fanned(8000, 0))
    calm, wild = (mean_width(model.predict_interval(x + 0.1 * noise((50, 1)))) for x in (-1, 1))
    assert wild > 2.5 * calm


@each([LeaveOneOut(), KFold(5)], "cv")
def test_jackknife_plus_and_split_agree_with_mapie(cv):
    X, y = regression(60)
    theirs = CrossConformalRegressor(LinearRegression(), method="plus", cv=cv).fit_conformalize(
        X, y
    )
    ours = JackknifePlusRegressor(cv=cv).fit(X, y)
    assert_allclose(ours.predict_interval(NEW), theirs.predict_interval(NEW)[1][..., 0])
    split = WeightedConformalRegressor(calibration_size=35).fit(X, y)
    theirs = SplitConformalRegressor(split.estimator_).conformalize(X[25:], y[25:])
    assert_allclose(split.predict_interval(NEW), theirs.predict_interval(NEW)[1][..., 0])


def test_cv_plus_predicts_in_blocks():
    model, new = JackknifePlusRegressor(cv=5).fit(*regression(1000)), noise((100_000, 3))
    tracemalloc.start()
    intervals = model.predict_interval(new)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1000 * 100_000 / 10
    assert_allclose(intervals[-3:], model.predict_interval(new[-3:]))


@each(METHODS)
def test_shapes_and_too_few_errors(method):
    model = method(confidence_level=[0.5, 0.99, 0.05]).fit(X, Y)
    with pytest.warns(TooFewErrorsWarning, match="at least 99 errors"):
        intervals = model.predict_interval(NEW)
    assert intervals.shape == (4, 3, 2)
    assert (np.diff(intervals.reshape(4, 6)[:, [2, 0, 4, 5, 1, 3]]) >= 0).all()
