import numpy as np
import pytest
from helpers import COMPILED, each, noise, quiet
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, QuantileRegressor

from sklearn_aci import AdaptiveConformalRegressor, ConformalCalibrator, QuantilePair
from sklearn_aci.scores import FunctionScore, SpreadScore

Y_PRED = np.exp(noise(3000, 1))
Y = Y_PRED * np.exp(0.3 * noise(3000))
X = np.random.default_rng(2).uniform(0.2, 3, (3000, 1))
FANNED = X[:, 0] * (2 + noise(3000))


def intervals(score, y_pred, y, method="ACI"):
    return ConformalCalibrator(method, conformity_score=score).backtest(y_pred, y).intervals


@each(COMPILED)
def test_log_is_absolute_on_logarithms(method):
    expected = np.exp(intervals("absolute", np.log(Y_PRED[:300]), np.log(Y[:300]), method))
    assert_allclose(intervals("log", Y_PRED[:300], Y[:300], method), expected, rtol=1e-7)


def test_relative_scales_with_the_predictions_size():
    shares = intervals("absolute", 0 * Y, Y / Y_PRED - 1)
    assert_allclose(intervals("relative", Y_PRED, Y), Y_PRED[:, None] * (1 + shares), atol=1e-9)
    assert_allclose(intervals("relative", -Y_PRED, -Y), -intervals("relative", Y_PRED, Y)[:, ::-1])


@pytest.mark.parametrize(
    "score, y_pred, y",
    [("log", [1, 1], [1, 0]), ("log", [1, -1], [1, 1]), ("relative", [1, 0], [1, 1])],
)
def test_out_of_domain_names_the_row_and_a_way_out(score, y_pred, y):
    with pytest.raises(ValueError, match=r"in row 1 .*Use 'absolute'"):
        intervals(score, y_pred, y)


def test_a_function_and_its_inverse():
    own = FunctionScore(lambda p, y: np.log(y / p), lambda p, error: p * np.exp(error))
    assert_allclose(intervals(own, Y_PRED, Y), intervals("log", Y_PRED, Y))
    unsigned = FunctionScore(lambda p, y: abs(y - p), lambda p, error: p + error)
    with pytest.raises(ValueError, match="does not undo"):
        intervals(unsigned, Y_PRED, Y)


def test_split_on_quantiles_is_cqr():
    pairs = X * [1, 3]
    scores = np.sort(np.maximum(pairs[:99, 0] - FANNED[:99], FANNED[:99] - pairs[:99, 1]))
    calibrator = ConformalCalibrator("split", conformity_score="quantile").fit(
        pairs[:99], FANNED[:99]
    )
    assert_allclose(calibrator.predict_interval(pairs), pairs + np.multiply(scores[89], [-1, 1]))


@each(COMPILED)
@each([0.2, 3], "reach")
def test_pairs_are_widened_or_narrowed_and_may_cross(method, reach):
    pairs = X * 2 + X * [-reach, reach]
    issued = intervals("quantile", pairs, FANNED, method)
    assert_array_equal(intervals("quantile", pairs[:, ::-1], FANNED, method), issued)
    assert (issued[:, 0] <= issued[:, 1]).all()
    coverage = ((issued[:, 0] <= FANNED) & (issued[:, 1] >= FANNED))[500:].mean()
    assert coverage == pytest.approx(0.9, abs=0.03)


def test_a_spread_has_a_floor():
    calibrator = ConformalCalibrator(conformity_score=SpreadScore(min_spread=0.5))
    calibrator.fit([[0, 1]] * 20, [2] * 20)
    assert_allclose(calibrator.predict_interval([[0, 0], [0, -3], [0, 2]])[:, 1], [1, 1, 4])


PAIR = tuple(QuantileRegressor(quantile=q, alpha=0) for q in (0.05, 0.95))


@quiet
@each(
    [
        AdaptiveConformalRegressor(PAIR, conformity_score="quantile"),
        AdaptiveConformalRegressor(QuantilePair(*PAIR), conformity_score="quantile", refit=1500),
        AdaptiveConformalRegressor(conformity_score=SpreadScore()),
        AdaptiveConformalRegressor(conformity_score=SpreadScore(LinearRegression()), cv=3),
    ],
    "model",
)
def test_a_regressor_follows_the_spread(model):
    model = clone(model).fit(X[:1000], FANNED[:1000])
    history = model.backtest(X[1000:], FANNED[1000:])
    calm, wild = (history[rows].summary() for rows in (X[1000:, 0] < 1, X[1000:, 0] > 2))
    assert 2.5 < wild.mean_width / calm.mean_width < 6  # the truth is 4.2
    assert history.summary().coverage == pytest.approx(0.9, abs=0.02)
    assert_allclose(model.predict(X[:50]), 2 * X[:50, 0], atol=0.4)
    assert (np.diff(model.predict_interval([[-50.0]])) >= 0).all()
    assert_allclose(
        model.partial_fit(X[1000:], FANNED[1000:]).history_.intervals, history[-1000:].intervals
    )


def test_a_trained_pair():
    pair = [clone(model).fit(X[:300], FANNED[:300]) for model in PAIR]
    model = AdaptiveConformalRegressor(pair, conformity_score="quantile", prefit=True)
    pairs = np.column_stack([member.predict(X) for member in pair])
    expected = (
        ConformalCalibrator(conformity_score="quantile").fit(pairs, FANNED).predict_interval(pairs)
    )
    assert_array_equal(clone(model).fit(X, FANNED).predict_interval(X), expected)


def test_pairs_and_the_quantile_score_go_together():
    for model in (
        AdaptiveConformalRegressor(PAIR),
        AdaptiveConformalRegressor(conformity_score="quantile"),
    ):
        with pytest.raises(ValueError, match="Pairs of quantiles go with"):
            model.fit(X[:50], FANNED[:50])
