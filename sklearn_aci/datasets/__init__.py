"""The simulations and the data of the papers that the methods come from."""

from ._flusight import fetch_flusight
from ._simulators import make_ar2, make_friedman_arma, make_running_example, make_variance_shift

__all__ = [
    "fetch_flusight",
    "make_ar2",
    "make_friedman_arma",
    "make_running_example",
    "make_variance_shift",
]
