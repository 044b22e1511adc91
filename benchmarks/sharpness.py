"""Score every strategy, and the peers that are installed, on a folder of (y, y_pred) streams.

    python benchmarks/sharpness.py FOLDER [--baselines FILE]

Each stream runs from a cold start at level 0.9, and is scored from row 101. A peer calibrates on
the first 100 rows, and its infinite bounds are cut to the largest error so far. Scores are shown
as ratios to the best baseline of each stream: from a file with the columns ``stream`` and
``interval_score``, or else the best of split conformal and the five published adaptive methods.
"""

import argparse
import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from joblib import Parallel, delayed
from scipy.stats import gmean

from sklearn_aci import ConformalCalibrator, metrics

WARM_UP = 100
PUBLISHED = ["split", "ACI", "AgACI", "DtACI", "SF-OGD", "SAOCP"]
METHODS = [*PUBLISHED, "NexCP", "PID", "SPCI", "location-scale"]
PEERS = {
    "MAPIE ACI": peers.mapie,
    "conformalforecast ACI": partial(peers.conformalforecast, "ACI"),
    "conformalforecast AgACI": partial(peers.conformalforecast, "AgACI"),
}


def issued(method: str, y_pred: np.ndarray, y: np.ndarray) -> np.ndarray:
    if method not in PEERS:
        return ConformalCalibrator(method).backtest(y_pred, y).intervals[WARM_UP:]
    # Peers get the errors, as outcomes of predictions of 0. conformalforecast's AgACI does much
    # worse otherwise, because it keeps its bounds near the range of the first outcomes.
    errors = y - y_pred
    step = PEERS[method](np.zeros(WARM_UP), errors[:WARM_UP])
    ends = np.sort([np.ravel(step(0.0, error)) for error in errors[WARM_UP:]])
    largest = np.maximum.accumulate(np.abs(errors))[WARM_UP - 1 : -1]
    finite = np.abs(ends) < 1e299  # conformalforecast writes infinity as 1e300
    return y_pred[WARM_UP:, None] + np.where(finite, ends, np.outer(largest, [-1, 1]))


def measure(path: Path, method: str) -> dict[str, object]:
    y_pred, y = pd.read_csv(path)[["y_pred", "y"]].to_numpy(dtype=float).T
    try:
        with warnings.catch_warnings(action="ignore"):
            intervals, y = issued(method, y_pred, y), y[WARM_UP:]
    except ImportError:
        return {}
    return {
        "stream": path.stem,
        "method": method,
        "interval_score": metrics.interval_score(y, intervals),
        "coverage": metrics.coverage(y, intervals),
        "worst": np.nanmin(metrics.rolling_coverage(y, intervals, min(100, len(y)))),
    }


def scoreboard(results: pd.DataFrame, baselines: pd.DataFrame) -> pd.DataFrame:
    best = results.stream.map(baselines.groupby("stream").interval_score.min())
    results = results.assign(ratio=results.interval_score / best)
    ridge, methods = results[results.stream.str.contains("ridge")], results.groupby("method")
    columns = {
        "score": methods.ratio.agg(gmean),
        "on ridge": ridge.groupby("method").ratio.agg(gmean),
        "worst score": methods.ratio.max(),
        "least coverage": methods.coverage.min(),
        "most coverage": methods.coverage.max(),
        "worst 100 rows": methods.worst.mean(),
    }
    return pd.DataFrame(columns).sort_values("score")


def main() -> None:
    data = os.environ.get("SKLEARN_ACI_DATA")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?", default=data and Path(data, "streams"))
    parser.add_argument("--baselines", type=Path)
    parser.add_argument("--methods", nargs="+", default=[*METHODS, *PEERS])
    parser.add_argument("--streams", action="store_true", help="also print each stream's figures")
    args = parser.parse_args()
    paths = sorted(args.folder.glob("*.csv")) if args.folder else []
    if not paths:
        parser.error("give a folder of CSV files with the columns y and y_pred")
    methods = dict.fromkeys(args.methods + ([] if args.baselines else PUBLISHED))
    rows = Parallel(-1)(delayed(measure)(path, method) for method in methods for path in paths)
    results = pd.DataFrame([row for row in rows if row])
    own = results[results.method.isin(PUBLISHED)]
    if args.streams:
        print(results.to_string(index=False), end="\n\n")
    print(
        scoreboard(results, pd.read_csv(args.baselines) if args.baselines else own)
        .round(3)
        .to_string()
    )
    if missing := set(methods) - set(results.method):
        print("Not installed:", ", ".join(sorted(missing)))


if __name__ == "__main__":
    main()
