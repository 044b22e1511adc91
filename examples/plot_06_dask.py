"""
On a Dask cluster
=================

A search, and a panel sharded by series, run on Dask through joblib. For a real cluster, give
``Client`` the address of its scheduler.
"""

import joblib
import matplotlib.pyplot as plt
import numpy as np
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from sklearn_aci import ConformalCalibrator

series = np.tile(np.arange(1000), 200)
y_pred = np.zeros(len(series))
y = np.random.default_rng(0).normal(0, 1 + series % 7)

if __name__ == "__main__":
    search = GridSearchCV(
        ConformalCalibrator(), {"method": ["ACI", "DtACI"]}, cv=TimeSeriesSplit(3), n_jobs=-1
    )
    # Without pooling, no series depends on another, so any sharding gives the same intervals.
    backtest = joblib.delayed(ConformalCalibrator(pooling=False).backtest)
    shards = [series % 4 == k for k in range(4)]
    with (
        LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster),
        joblib.parallel_config("dask"),
    ):
        search.fit(y_pred[series == 0], y[series == 0])
        histories = joblib.Parallel(-1)(backtest(y_pred[s], y[s], series[s]) for s in shards)

    print(search.best_params_)
    warmed_up = [history[len(history) // 4 :] for history in histories]
    _, ax = plt.subplots(figsize=(6, 3), layout="constrained")
    ax.hist(np.concatenate([history.summary(by="group").coverage for history in warmed_up]))
    ax.set(xlabel="coverage", ylabel="series")
    plt.show()
