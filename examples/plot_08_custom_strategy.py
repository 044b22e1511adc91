"""
An update rule of your own
==========================

This rule multiplies the radius after each outcome, so it needs no unit. Three methods in plain
Python are enough; levels, groups, delays, batches and saving come from the calibrator.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_aci import compare_methods
from sklearn_aci.datasets import make_variance_shift
from sklearn_aci.plot import ComparisonDisplay
from sklearn_aci.strategies import BaseStrategy, check_strategy


class Multiplicative(BaseStrategy):
    def __init__(self, learning_rate=0.1):
        self.learning_rate = learning_rate

    def start(self, level):
        return [0.0]

    def radius(self, state, scores, level):
        return state[0]

    def update(self, state, score, missed, level):
        if state[0] == 0:
            state[0] = score
        else:
            state[0] *= np.exp(self.learning_rate * (missed - (1 - level)))


check_strategy(Multiplicative())

y_pred, y = make_variance_shift(2000, random_state=0)
methods = {"multiplicative": Multiplicative(), "ACI": "ACI", "DtACI": "DtACI", "split": "split"}
ComparisonDisplay(compare_methods(y_pred, y, methods, warm_up=100)).plot()
plt.show()
