"""
Study: a shift in variance
==========================

The second simulation of Susmann, Chambaz and Josse (2024): 500 normal errors whose standard
deviation stays at 0.2, or jumps to 0.7 halfway. Rows 51 to 500 are scored. :doc:`/studies` sets the
results at full size beside the paper's.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_aci import ConformalCalibrator, compare_methods
from sklearn_aci.datasets import make_variance_shift
from sklearn_aci.strategies import SAOCP, SFOGD

N_RUNS = 100 if os.environ.get("SKLEARN_ACI_FULL") == "1" else 10


def methods_for(y):
    largest = np.abs(y[:50]).max()
    return {
        "AgACI": "AgACI",
        "DtACI": "DtACI",
        "SF-OGD": SFOGD(max_radius=largest),
        "SAOCP": SAOCP(max_radius=largest),
        "location-scale": "location-scale",
    }


def run(shift, level, seed):
    y_pred, y = make_variance_shift(shift=shift, random_state=seed)
    summary = compare_methods(y_pred, y, methods_for(y), warm_up=50, confidence_level=level)
    return summary.to_frame().assign(shift=shift, level=level)


results = pd.concat(
    run(shift, level, seed)
    for shift in (0, 0.5)
    for level in (0.8, 0.9, 0.95)
    for seed in range(N_RUNS)
)
figures = ["coverage", "mean_width", "interval_score", "path_length"]
print(results.groupby(["shift", "level", "method"])[figures].mean().round(3).to_string())

# %%
# One run with the shift, at level 0.9:

y_pred, y = make_variance_shift(random_state=0)
rows = plt.figure(figsize=(9, 11), layout="constrained").subfigures(5)
for row, (name, method) in zip(rows, methods_for(y).items(), strict=True):
    ConformalCalibrator(method).backtest(y_pred, y)[50:].plot(row.subplots()).ax_.set_ylabel(name)
plt.show()
