"""
Quick start
===========

Put intervals around a model of the weekly CO2 at Mauna Loa (Keeling and Whorf's record, from
statsmodels). The model is trained on the years up to 1979, and then goes stale.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.linear_model import Ridge
from statsmodels.datasets import co2

from sklearn_aci import AdaptiveConformalRegressor, compare_methods
from sklearn_aci.plot import ComparisonDisplay, ExpertWeightsDisplay, RollingCoverageDisplay

y = co2.load_pandas().data["co2"].ffill()
X = pd.DataFrame({f"lag_{k}": y.shift(k) for k in (4, 52, 56)}).dropna()
X_train, X_test = X[:"1979"], X["1980":]
y_train, y_test = y[X_train.index], y[X_test.index]

model = AdaptiveConformalRegressor(Ridge(), confidence_level=[0.5, 0.9]).fit(X_train, y_train)
model.predict_interval(X_test[:3], as_frame=True)

# %%
# ``backtest`` issues each interval and then learns its outcome, on a copy of the model.

history = model.backtest(X_test, y_test)
history.summary()

# %%
# The last three years, and the coverage of each 200 weeks.

history[-156:].plot().ax_.set_ylabel("CO2 (ppm)")
RollingCoverageDisplay(history).plot(window=200)

# %%
# The default method, DtACI, follows whichever of eight learning rates did best of late.

ExpertWeightsDisplay.from_estimator(model, X_test, y_test, tracker=1)

# %%
# One call tries every method on the same predictions.

ComparisonDisplay(compare_methods(model.predict(X_test), y_test, warm_up=100)).plot()
plt.show()
