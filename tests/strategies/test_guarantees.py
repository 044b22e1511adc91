"""Theorems and invariances, on sequences that hypothesis chooses."""

import numpy as np
import pytest
from helpers import COMPILED, FIVE, VARIANTS, ar1, each, noise, quiet
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_aci import ConformalCalibrator
from sklearn_aci.strategies import ACI

pytestmark = quiet
levels, rates = st.floats(0.05, 0.97), st.floats(0.02, 0.9)
sequences = st.lists(st.floats(-10, 10), min_size=30, max_size=300).map(np.array)


def backtest(method, y, y_pred=None, **params):
    return ConformalCalibrator(method, **params).backtest(0 * y if y_pred is None else y_pred, y)


@given(sequences, levels, rates, st.booleans())
def test_aci_bound(y, level, rate, ever_growing):
    y = np.abs(y).cumsum() if ever_growing else y
    calibrator = ConformalCalibrator(ACI(rate, unbounded=True), confidence_level=level)
    history = calibrator.backtest(0 * y, y, trace=True)
    shortfall = level - history.summary().coverage
    bound = (max(level, 1 - level) + rate) / (rate * len(y)) + 1e-9
    assert shortfall <= bound
    if history.trace["theta"].min() > -rate:
        assert -shortfall <= bound


@given(sequences, levels, rates)
def test_linear_aci_bound(y, level, rate):
    calibrator = ConformalCalibrator(ACI(10 * rate, constructor="linear"), confidence_level=level)
    history = calibrator.backtest(0 * y, y, trace=True)
    shortfall = level - history.summary().coverage
    bound = (np.abs(y).max() + 10 * rate) / (10 * rate * len(y)) + 1e-9
    assert shortfall <= bound
    if history.trace["theta"].min() > -10 * rate:
        assert -shortfall <= bound


@each([m for m in VARIANTS if getattr(m, "constructor", None) != "linear"])
@given(st.integers(0, 1000), st.integers(-40, 40), st.integers(-1000, 1000))
def test_shifting_and_rescaling_the_data_does_the_same_to_the_intervals(method, seed, power, shift):
    y_pred, y = np.round(noise((2, 45), seed) * 2**20) / 2**20  # so that the shift is exact
    unit = 2.0**power
    moved = backtest(method, (y + shift) * unit, (y_pred + shift) * unit).intervals
    assert_allclose(moved / unit - shift, backtest(method, y, y_pred).intervals, atol=1e-8)


@each([m for m in COMPILED if m != "AgACI"])  # BOA rounds to powers of two
def test_any_factor_rescales(method):
    y_pred, y = noise((2, 500))
    tripled = backtest(method, 3 * y, 3 * y_pred).intervals
    assert_allclose(tripled, 3 * backtest(method, y, y_pred).intervals, atol=1e-8)


@each(VARIANTS)
@given(
    st.lists(
        st.floats(-1e12, 1e12) | st.sampled_from([0, 1, 1e-300, np.nan]), min_size=1, max_size=40
    ),
    st.lists(levels, min_size=1, max_size=3, unique=True),
    st.booleans(),
)
def test_bounds_are_ordered_and_nested(method, y, chosen, follows):
    y = np.array(y, dtype=float)
    y_pred = np.nan_to_num(np.roll(y, 1)) * follows
    intervals = backtest(method, y, y_pred, confidence_level=chosen).intervals
    lower, upper = np.moveaxis(intervals[:, np.argsort(chosen)], -1, 0)
    assert (lower <= upper).all()
    assert (lower[:, 1:] <= lower[:, :-1]).all()
    assert (upper[:, 1:] >= upper[:, :-1]).all()


@each([{"delay": 24}, {"batch_size": 24}, {"delay": 24, "batch_size": 24}], "timing")
@each([*FIVE, "PID", "location-scale"])
def test_late_outcomes_are_covered(method, timing):
    for seed in range(3):
        coverage = backtest(method, ar1(20_000, 0.95, seed), **timing).summary().coverage
        assert coverage == pytest.approx(0.9, abs=0.02)
