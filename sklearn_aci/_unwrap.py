"""The estimator that issues intervals, from inside pipelines and searches."""

from typing import Any

from sklearn.pipeline import Pipeline

from ._typing import Floats


def transformed(pipeline: Pipeline, X: Any) -> Any:
    """Return ``X`` as the last step of a pipeline sees it."""
    for _, step in pipeline.steps[:-1]:
        if step not in (None, "passthrough"):
            X = step.transform(X)
    return X


def unwrap(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the innermost estimator, and ``X`` as it sees it."""
    if isinstance(estimator, Pipeline):
        return unwrap(estimator[-1], transformed(estimator, X))
    if hasattr(estimator, "best_estimator_"):
        return unwrap(estimator.best_estimator_, X)
    if not hasattr(estimator, "predict_interval"):
        raise ValueError(f"The estimator must issue intervals, but {estimator!r} does not.")
    return estimator, X


def issued_by(estimator: Any, X: Any, y: Any) -> tuple[Floats, Any]:
    """Return the intervals for some rows and their levels, adapting if the estimator can."""
    estimator, X = unwrap(estimator, X)
    if hasattr(estimator, "backtest"):
        history = estimator.backtest(X, y)
        return history.intervals, history.confidence_level
    return estimator.predict_interval(X), estimator.confidence_level
