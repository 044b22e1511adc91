"""
A service with late outcomes and a restart
==========================================

Each day the service issues 24 hourly intervals. The outcomes of a day come one day after it ends.
The process keeps nothing in memory overnight: it loads the calibrator, and saves it again.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

from sklearn_aci import ConformalCalibrator
from sklearn_aci.plot import RollingCoverageDisplay, WidthDisplay

hours = np.arange(200 * 24)
forecast = 50 + 10 * np.sin(2 * np.pi * hours / 24)
errors = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=len(hours)))
outcome = forecast + errors * np.where(hours < 100 * 24, 1, 2.5)
forecasts, outcomes = forecast.reshape(-1, 24), outcome.reshape(-1, 24)

calibrator = ConformalCalibrator(batch_size=24, delay=24)
calibrator.fit(forecasts[:20].ravel(), outcomes[:20].ravel())

issued = []
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "calibrator.npz")
    calibrator.save(path)
    for day in range(20, 200):
        service = ConformalCalibrator.load(path)
        if day >= 22:
            service.partial_fit(forecasts[day - 2], outcomes[day - 2])
        issued.append(service.predict_interval(forecasts[day]))
        service.save(path)

# %%
# The restarts changed nothing: one backtest gives the very same intervals.

history = calibrator.backtest(forecasts[20:].ravel(), outcomes[20:].ravel())
np.testing.assert_array_equal(np.concatenate(issued), history.intervals)
history.summary()

# %%
# The errors grow on day 100. They are also autocorrelated, so coverage wanders further than the
# band for independent rows.

WidthDisplay(history).plot()
RollingCoverageDisplay(history).plot(window=20 * 24)
plt.show()
