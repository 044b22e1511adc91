"""Daily S&P 500 returns: a model from 1999-2006 meets the next twelve years, 2008 among them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import sp500
from sklearn.linear_model import Ridge

from sklearn_aci import AdaptiveConformalRegressor, IntervalHistory
from sklearn_aci.plot import RollingCoverageDisplay

y = 100 * np.log(sp500.load()["Adj Close"]).diff()
X = pd.DataFrame({f"lag_{k}": y.shift(k) for k in range(1, 6)}).dropna()
X_train, X_test = X[:"2006"], X["2007":]
y_train, y_test = y[X_train.index], y[X_test.index]


def show(name: str, history: IntervalHistory) -> None:
    s = history.summary()
    print(f"{name:16}{s.coverage:9.3f}{s.mean_width:8.2f}{s.interval_score:16.2f}", flush=True)


print(__doc__, "The target is 0.9. Each method compiles on its first use.\n", sep="\n")
print(f"{'method':16}{'coverage':>9}{'width':>8}{'interval score':>16}")

# Without partial_fit, split conformal keeps the interval that it was calibrated to.
split = AdaptiveConformalRegressor(Ridge(), method="split").fit(X_train, y_train)
fixed = IntervalHistory(y_test, *split.predict(X_test, return_interval=True), index=X_test.index)
show("fixed split", fixed)

for method in ["ACI", "AgACI", "DtACI", "SF-OGD", "SAOCP", "NexCP", "PID", "location-scale"]:
    model = AdaptiveConformalRegressor(Ridge(), method=method).fit(X_train, y_train)
    adaptive = model.backtest(X_test, y_test)
    show(method, adaptive)

figure = plt.figure(figsize=(11, 5), layout="constrained")
columns = {"Fixed split conformal": fixed, "Adaptive (location-scale)": adaptive}
for column, (name, history) in zip(figure.subfigures(1, 2), columns.items(), strict=True):
    top, bottom = column.subplots(2, sharex=True, height_ratios=[2, 1])
    column.suptitle(name)
    history.plot(top).ax_.set(ylim=(-12, 12), ylabel="S&P 500 daily return (%)")
    RollingCoverageDisplay(history).plot(bottom, window=250)
    bottom.set(ylim=(0.3, 1), ylabel="a year's coverage")
figure.savefig("demo.png")
print("\nSaved demo.png")
