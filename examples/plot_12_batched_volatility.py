"""
Study: batched ACI on stock volatility
======================================

Keller and Mayville (2023) hold one interval for a batch of days, and then step on the batch's miss
rate. They find that the step must grow with the batch. ``batch_size`` does that by itself, because
each row of a batch takes a step.

Here a GARCH(1, 1) model forecasts the squared daily return of the S&P 500, and errors are measured
relative to the forecast.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500

from sklearn_aci import ConformalCalibrator
from sklearn_aci.metrics import rolling_coverage

returns = 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()
garch = arch_model(returns, mean="Zero").fit(last_obs=1000, disp="off")
y_pred = garch.forecast(start=999).variance["h.1"].shift().dropna()
y = returns[y_pred.index] ** 2

settings = {
    "daily": {"learning_rate": 0.005},
    "batches of 20": {"learning_rate": 0.005, "batch_size": 20},
    "batches of 20, one day's step": {"learning_rate": 0.005 / 20, "batch_size": 20},
}
coverage = pd.DataFrame(index=y.index[250:])
for name, params in settings.items():
    calibrator = ConformalCalibrator("ACI", conformity_score="relative", bounds=(0, None), **params)
    history = calibrator.fit(y_pred[:250], y[:250]).backtest(y_pred[250:], y[250:])
    coverage[name] = rolling_coverage(history.y, history.intervals, window=500)

ax = coverage.dropna().plot(style=["-", "--", ":"], figsize=(9, 4), ylabel="coverage of 500 days")
ax.axhline(0.9, color="black", linewidth=0.8)
plt.show()

# %%
# How far that coverage is from 0.9, on average:

print((coverage - 0.9).abs().mean().round(4).to_string())
