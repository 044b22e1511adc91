"""The strategies and their options against slow, literal versions of their formulas."""

import math

import numpy as np
import pytest
from helpers import Spy, Tracker, ar1, each, noise, order_statistic, radii
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from sklearn_aci import ConformalCalibrator
from sklearn_aci.strategies import ACI, PID, SAOCP, SFOGD, AgACI, DtACI, NexCP, Split

C = 0.8731  # keeps ranks off rounding ties
ERRORS = ar1(400, 0.5) * np.repeat([1, 3], 200)
SCORES = np.abs(ERRORS)


def run(method, errors=ERRORS, level=C, groups=None, **params):
    calibrator = ConformalCalibrator(method, confidence_level=level, **params)
    return calibrator.backtest(np.zeros(len(errors)), errors, groups, trace=True)


def pinball(theta, score):
    return np.maximum(C * (score - theta), (1 - C) * (theta - score))


@pytest.mark.parametrize("momentum, decay, initial", [(0.95, 0, C), (0, 0.6, C), (0, 0, 0.5)])
def test_aci_options(momentum, decay, initial):
    theta, misses, expected = initial, [], []
    for t, score in enumerate(SCORES):
        expected.append(order_statistic(SCORES[max(t - 50, 0) : t], theta))
        misses.append(score > expected[-1])
        miss = np.average(misses, weights=momentum ** np.arange(t, -1.0, -1))
        theta += 0.03 * (t + 1) ** -decay * (miss - (1 - C))
    method = ACI(0.03, momentum=momentum, decay=decay, initial=initial, window=50)
    assert_allclose(radii(run(method)), expected)


@each(
    [
        "inverted_cdf",
        "averaged_inverted_cdf",
        "closest_observation",
        "interpolated_inverted_cdf",
        "hazen",
        "weibull",
        "linear",
        "median_unbiased",
        "normal_unbiased",
    ]
)
@each([0.75, C], "level")
def test_quantile_types_are_numpys(method, level):
    expected = [np.quantile(SCORES[:t], level, method=method) for t in range(1, 60)]
    assert_allclose(radii(run(ACI(0, quantile_method=method), level=level))[1:60], expected)


def test_burn_in_holds_theta():
    theta = run(ACI(0.1, burn_in=10)).trace["theta"]
    assert (theta[:11] == C).all()
    assert theta[11] != C


def test_sides_are_two_trackers():
    def side(errors):
        theta, bounds = (1 + C) / 2, []
        for t, error in enumerate(errors):
            bounds.append(order_statistic(errors[:t], theta))
            theta += 0.02 * ((error > bounds[-1]) - (1 - C) / 2)
        return np.array(bounds)

    biased = ERRORS + 20
    intervals = run(ACI(0.02, symmetric=False), biased).intervals
    assert_allclose(intervals, np.column_stack([-side(-biased), side(biased)]))
    assert (intervals[1:, 0] > 0).all()


def test_sides_that_cross_meet_in_the_middle():
    history = run(ACI(0, constructor="linear", initial=-1, symmetric=False))
    assert_array_equal(history.intervals, 0)


def test_batches_are_keller_and_mayvilles_rule():
    size, rate = 8, 0.01
    alpha, expected, miss_rates = 1 - C, [], []
    for start in range(0, len(SCORES), size):
        infinite = alpha < 0 or start < C / (1 - C)
        radius = np.inf if infinite else order_statistic(SCORES[:start], 1 - alpha)
        miss_rates.append(np.mean(SCORES[start : start + size] > radius))
        alpha += size * rate * (1 - C - miss_rates[-1])
        expected += [radius] * size
    history = run(ACI(rate, unbounded=True), batch_size=size)
    assert_array_equal(radii(history), expected)
    gamma = size * rate
    assert abs(history.summary().coverage - C) <= (C + gamma) / (len(miss_rates) * gamma)


def test_overlapping_groups():
    groups = np.column_stack([np.ones(400), noise(400, 1) > 0, noise(400, 2) > 0]).astype(bool)
    theta, expected = np.zeros(3), []
    for member, score in zip(groups, SCORES, strict=True):
        expected.append(max(member @ theta, 0))
        theta += 0.1 * member * ((score > expected[-1]) - (1 - C))
    assert_allclose(radii(run(ACI(0.1, constructor="linear"), groups=groups)), expected)
    with pytest.raises(ValueError, match="constructor='linear'"):
        run("DtACI", groups=groups)


@each(["quantile", "linear"], "constructor")
@each([AgACI, DtACI], "experts")
def test_one_expert_is_aci(experts, constructor):
    alone = run(ACI(0.03, constructor=constructor)).intervals
    assert_allclose(run(experts([0.03], constructor=constructor)).intervals, alone)


def test_linear_dtaci():
    rates, span = np.array([0.05, 0.2, 0.8]), 30
    thetas, p, losses, expected = np.zeros(3), np.ones(3) / 3, [], []
    for score in SCORES:
        expected.append(max(p @ thetas, 0))
        losses.append(pinball(p @ thetas, score))
        eta = math.sqrt((math.log(3 * span) + 2) / np.sum(np.square(losses[-span:])))
        w = p * np.exp(-eta * pinball(thetas, score))
        p = (1 - 1 / (2 * span)) * w / w.sum() + 1 / (2 * span) / 3
        thetas = thetas + rates * ((score > np.maximum(thetas, 0)) - (1 - C))
    assert_allclose(radii(run(DtACI(rates, span=span, constructor="linear"))), expected)


def test_sfogd_estimates_its_largest_radius():
    theta, squares, expected = 0.0, 0.0, []
    for t, score in enumerate(SCORES):
        expected.append(theta)
        reach, gradient = SCORES[max(t - 99, 0) : t + 1].max(), (score <= theta) - C
        squares += gradient**2
        theta = np.clip(theta - reach / math.sqrt(3) * gradient / math.sqrt(squares), 0, reach)
    assert_allclose(radii(run(SFOGD())), expected)


@each([SFOGD, SAOCP], "descent")
def test_descent_starts_at_initial(descent):
    assert radii(run(descent(initial=2.5)))[0] == 2.5


@each([30, 1500, None], "window")
def test_split(window):
    errors = np.round(np.concatenate([noise(3000), np.arange(9000) / 100, noise(2000, 1)]), 1)
    issued = radii(run(Split(window), errors))
    for t in range(1, len(errors), 37):
        scores = np.sort(np.abs(errors[max(t - (window or t), 0) : t]))
        assert issued[t] == scores[min(math.ceil((len(scores) + 1) * C), len(scores)) - 1]


@each([False, True], "unbounded")
@each([(0.99, 1000), (0.95, 40), (0.9, None), (1, 25)], "options")
def test_nexcp(options, unbounded):
    decay, window = options
    expected = [np.inf if unbounded else 0]
    for t in range(1, len(SCORES)):
        scores = SCORES[max(t - (window or t), 0) : t]
        weights = decay ** np.arange(len(scores), 0.0, -1)
        shares = (scores <= scores[:, None]) @ weights / (weights.sum() + 1)
        expected.append(min(scores[shares >= C], default=np.inf if unbounded else scores.max()))
    assert_array_equal(radii(run(NexCP(decay, window=window, unbounded=unbounded))), expected)


@each([None, LinearRegression()], "scorecaster")
@each([None, 0, 2.0], "gain")
def test_pid(gain, scorecaster):
    tracked, excess, expected = 0.0, 0.0, []
    for t, score in enumerate(SCORES):
        past, known = SCORES[max(t - 100, 0) : t], SCORES[: t - t % 50]
        scale = past.max(initial=0) if gain is None else gain
        angle = excess * math.log(max(t, 1)) / (max(t, 1) * 0.5)
        integral = scale * math.tan(np.clip(angle, -1.5, 1.5))
        forecast = 0
        if scorecaster and len(known):
            model = clone(scorecaster).fit(np.column_stack([known[:-2], known[1:-1]]), known[2:])
            forecast = model.predict([SCORES[t - 2 : t]])[0]
        expected.append(max(tracked + integral + forecast, 0))
        step = (score > expected[-1]) - (1 - C)
        tracked += 0.1 * np.ptp(SCORES[max(t - 99, 0) : t + 1]) * step
        excess += step
    method = PID(gain=gain, scorecaster=scorecaster, lags=2, refit_every=50)
    assert_allclose(radii(run(method)), expected)


def test_pid_saturates():
    growing = 2.0 ** np.arange(60)
    assert np.isinf(radii(run(PID(gain=1, unbounded=True), growing))).any()
    assert np.isfinite(radii(run(PID(gain=1), growing))).all()


def test_scorecaster_is_refitted_every_k_rows():
    run(PID(scorecaster=Spy.fresh(), refit_every=100))
    assert [len(y) for _, y, _ in Spy.logged("fit")] == [95, 195, 295, 395]


@each([True, False], "symmetric")
def test_a_rule_in_plain_python_runs_like_a_compiled_one(symmetric):
    timing = {"delay": 3, "batch_size": 2}
    own = run(Tracker(0.02, symmetric), **timing).intervals
    assert_array_equal(own, run(ACI(0.02, symmetric=symmetric), **timing).intervals)


def test_learning_rate_overrides():
    def same(rate, name, method):
        assert_array_equal(run(name, learning_rate=rate).intervals, run(method).intervals)

    same(0.07, "aci", ACI(0.07))
    same(0.256, "FACI", DtACI([0.002 * 2**k for k in range(8)]))
    same([0.01, 0.1], "Ag_ACI", AgACI([0.01, 0.1]))
    same(0.2, "sf-ogd", SFOGD(0.2))


def test_weights_are_traced():
    trace = run("DtACI").trace
    assert_allclose(trace["weights"].sum(axis=1), 1)
    assert_allclose((trace["weights"] * trace["expert_theta"]).sum(axis=1), trace["theta"])
