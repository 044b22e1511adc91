"""
Another library's forecasts
===========================

A calibrator needs only predictions and outcomes. These are an ARIMA model's one-step forecasts of
the VIX, whose own intervals assume normal errors of one size.
"""

import matplotlib.pyplot as plt
from arch.data import vix
from statsmodels.tsa.arima.model import ARIMA

from sklearn_aci import ConformalCalibrator, IntervalHistory

y = vix.load()["vix"].dropna()
fitted = ARIMA(y[:500].to_numpy(), order=(1, 0, 0)).fit()
forecast = fitted.append(y[500:].to_numpy()).get_prediction(start=500)
y_pred, y = forecast.predicted_mean, y[500:]

IntervalHistory(y[100:], y_pred[100:], forecast.conf_int(alpha=0.1)[100:]).summary()

# %%
# Calibrate on the first 100 forecasts, which the model was not trained on. The VIX is positive
# and its errors grow with it, which suits the log score.

calibrator = ConformalCalibrator("location-scale", conformity_score="log")
history = calibrator.fit(y_pred[:100], y[:100]).backtest(y_pred[100:], y[100:])
history.summary()

# %%

history[-300:].plot().ax_.set_ylabel("VIX")
plt.show()
