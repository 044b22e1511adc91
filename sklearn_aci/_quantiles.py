"""Quantiles of whole arrays."""

from collections.abc import Iterator

import numpy as np

from ._typing import Floats


def blocks(n_rows: int, row_size: int) -> Iterator[slice]:
    """Cut rows into blocks of about a quarter of a million values."""
    step = max(2**18 // row_size, 1)
    return (slice(start, start + step) for start in range(0, n_rows, step))


def weighted_quantile(
    values: Floats, level: float, weights: Floats | None = None, at_infinity: Floats | float = 0.0
) -> Floats:
    """Return the least value with a share ``level`` of the weight at or below it.

    The quantile is taken along the last axis, and all arguments broadcast over the others.
    ``at_infinity`` is one more weight, placed on +inf, which stands for the row being predicted.
    """
    order = np.argsort(values, axis=-1)
    weights = np.ones(values.shape[-1]) if weights is None else weights
    cumulative = np.cumsum(weights[..., order], axis=-1)
    target = level * (cumulative[..., -1] + at_infinity) * (1 - 1e-12)  # 100 * 0.55 is 55
    if cumulative.ndim == 1:
        rank = np.searchsorted(cumulative, target)
    else:
        rank = (cumulative < target[..., None]).sum(axis=-1)
    ordered = np.take_along_axis(values, order, axis=-1)
    padded = np.concatenate([ordered, np.full((*values.shape[:-1], 1), np.inf)], axis=-1)
    if values.ndim == 1:
        return padded[rank]
    return np.take_along_axis(padded, rank[..., None], axis=-1)[..., 0]


def quantile_pairs(level: float) -> Floats:
    """Return the pairs of levels ``(b, b + level)`` among which the narrowest is sought.

    The sample's extremes are left out: they cover less than their nominal levels of 0 and 1.
    """
    lower = (1 - level) * np.linspace(0.1, 0.9, 9)
    return np.column_stack([lower, lower + level])


def narrowest(pairs: Floats) -> Floats:
    """Return the row of ``[lower, upper]`` pairs that has the least width, the first of equals."""
    return pairs[np.argmin(np.round(np.diff(pairs)[:, 0] / (np.ptp(pairs) or 1.0), 12))]
