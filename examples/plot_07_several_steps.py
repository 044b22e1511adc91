"""
Several steps ahead
===================

Forecast the sea temperature off Ecuador and Peru six months ahead (NOAA's Niño 1+2 index, from
statsmodels). Each horizon has its own model and its own tracker.
"""

import matplotlib.pyplot as plt
import numpy as np
from statsmodels.datasets import elnino

from sklearn_aci import AdaptiveConformalForecaster
from sklearn_aci.plot import GroupCoverageDisplay

y = elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
forecaster = AdaptiveConformalForecaster(lags=24, horizon=6).fit(y[:360])
history = forecaster.backtest(y[360:])
GroupCoverageDisplay(history).plot()
history.summary()

# %%
# In use, hand in new observations and ask for the next path. With ``joint=True`` the band is
# meant to hold all six months at once.

joint = AdaptiveConformalForecaster(lags=24, horizon=6, joint=True).fit(y[:360])
for model in (forecaster, joint):
    model.partial_fit(y[360:-6])

ahead = np.arange(1, 7)
_, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
ax.fill_between(ahead, *joint.predict_interval().T, color="C0", alpha=0.2, label="whole path")
ax.fill_between(ahead, *forecaster.predict_interval().T, color="C0", alpha=0.4, label="each month")
ax.plot(ahead, forecaster.predict(), label="forecast")
ax.plot(np.arange(-23, 7), y[-30:], "k.-", label="observed")
ax.set(xlabel="months after the origin", ylabel="°C")
ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
plt.show()
