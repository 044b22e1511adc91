"""
Study: split, NexCP, weighted and ACI on an AR(2)
=================================================

A linear model on two lags is trained on 500 rows of a stationary series, and calibrated on the next
500. Nothing drifts, so all four cover about 0.9. With nothing to adapt to, adapting gains little,
and makes the width move.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_aci import AdaptiveConformalRegressor
from sklearn_aci.datasets import make_ar2
from sklearn_aci.metrics import coverage, mean_width, rolling_coverage
from sklearn_aci.offline import WeightedConformalRegressor
from sklearn_aci.strategies import ACI, NexCP, Split

series = make_ar2(5000, random_state=0)
X, y = np.column_stack([series[1:-1], series[:-2]]), series[2:]
X_train, y_train, X_test, y_test = X[:1000], y[:1000], X[1000:], y[1000:]

intervals = {}
for method in (Split(window=500), NexCP(window=500), ACI(window=500)):
    model = AdaptiveConformalRegressor(method=method, calibration_size=500, fit_on_all=False)
    history = model.fit(X_train, y_train).backtest(X_test, y_test)
    intervals[type(method).__name__] = history.intervals

# Weighted conformal needs the features of all the new rows in advance, and never updates.
weighted = WeightedConformalRegressor(calibration_size=500).fit(X_train, y_train, X_target=X_test)
intervals["Weighted"] = weighted.predict_interval(X_test)

local = {name: rolling_coverage(y_test, bounds, 500) for name, bounds in intervals.items()}
for name, bounds in intervals.items():
    print(
        f"{name:9} coverage {coverage(y_test, bounds):.3f}, width {mean_width(bounds):.2f}, "
        f"local coverage {np.nanmin(local[name]):.3f} to {np.nanmax(local[name]):.3f}"
    )

_, (top, bottom) = plt.subplots(2, figsize=(9, 5.5), sharex=True, layout="constrained")
style = ["-", ":", "--", "-."]
widths = {name: bounds[:, 1] - bounds[:, 0] for name, bounds in intervals.items()}
pd.DataFrame(local).plot(ax=top, style=style, ylabel="coverage of 500 rows", legend=False)
pd.DataFrame(widths).plot(ax=bottom, style=style, ylabel="width", xlabel="row", legend=False)
top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
plt.show()
