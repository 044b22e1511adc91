"""
Tuning inside a pipeline
========================

``score`` measures the intervals, so a plain ``GridSearchCV`` tunes the learning rate. Here the
noise switches between calm and wild, and a negligible rate cannot follow.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.preprocessing import StandardScaler

from sklearn_aci import AdaptiveConformalRegressor
from sklearn_aci.pipeline import Pipeline
from sklearn_aci.plot import WidthDisplay

X, signal = make_regression(4000, 5, random_state=0)
y = signal + np.random.default_rng(0).normal(0, np.where(np.arange(4000) // 250 % 2, 40, 10))

aci = AdaptiveConformalRegressor(Ridge(), method="ACI")
pipeline = Pipeline([("scale", StandardScaler()), ("aci", aci)])
rates = [0.00001, 0.001, 0.01, 0.03, 0.1, 0.3, 1]
search = GridSearchCV(pipeline, {"aci__learning_rate": rates}, cv=TimeSeriesSplit(3))
search.fit(X[:3000], y[:3000])

_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.semilogx(rates, search.cv_results_["mean_test_score"], "o-")
ax.set(xlabel="learning rate", ylabel="D² interval score")
print(search.best_params_)

# %%
# The best pipeline has ``predict_interval``, ``partial_fit`` and ``backtest``.

WidthDisplay(search.best_estimator_.backtest(X[3000:], y[3000:])).plot()
plt.show()
