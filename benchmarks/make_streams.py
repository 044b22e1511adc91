"""Write a second set of (y, y_pred) streams, from series that ship inside statsmodels and arch.

Each series is forecast one step ahead by a ridge and by a boosted-tree model on its last twelve
values, trained on the first 30% and then frozen.

    python benchmarks/make_streams.py FOLDER
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import core_cpi, default, sp500, vix
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from statsmodels.datasets import co2, elnino


def series() -> Iterator[tuple[str, np.ndarray]]:
    yield "co2", co2.load_pandas().data["co2"].interpolate().to_numpy()
    yield "elnino", elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
    yield "sp500_return", 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    yield "sp500_volume", sp500.load()["Volume"].to_numpy() / 1e9
    yield "vix", vix.load()["vix"].dropna().to_numpy()
    yield "bond_yield", default.load()["BAA"].to_numpy()
    yield "inflation", 100 * np.diff(np.log(core_cpi.load().to_numpy().ravel()))


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in series():
        rows = sliding_window_view(values, 13)
        X, y, split = rows[:, :-1], rows[:, -1], int(0.3 * len(rows))
        models = {"ridge": Ridge(1e-3), "trees": HistGradientBoostingRegressor(random_state=0)}
        for kind, model in models.items():
            y_pred = model.fit(X[:split], y[:split]).predict(X[split:])
            stream = pd.DataFrame({"y": y[split:], "y_pred": y_pred})
            stream.to_csv(folder / f"{name}_{kind}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
