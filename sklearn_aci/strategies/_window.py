"""The latest values of a stream, both as they came and in order of size.

A window is one flat array: ``[pushed, capacity, indexed | ring | sorted index]``. The index is
derived from the ring, so only the ring is copied when a window grows, and only the ring is saved.
"""

import numpy as np

from .._compile import kernel
from .._typing import Floats, Ints
from . import _sorted
from ._sorted import LEAF, count_below, replace_in_run

PUSHED, CAPACITY, INDEXED, RING = range(4)


def new_windows(capacities: Ints) -> Floats:
    """Return an empty window for each capacity. Each needs `reindex` before its first use."""
    largest = int(capacities.max(initial=0))
    windows = np.zeros((*capacities.shape, RING + largest + _sorted.index_size(largest)))
    windows[..., CAPACITY] = capacities
    return windows


def in_arrival_order(window: Floats) -> Floats:
    """Return a copy of the values, oldest first."""
    return np.roll(ring(window), -int(window[PUSHED] % window[CAPACITY]))


@kernel
def size(window: Floats) -> int:
    """Count the values held."""
    return int(min(window[PUSHED], window[CAPACITY]))


@kernel
def ring(window: Floats) -> Floats:
    """Return the values held; the t-th ever pushed, from 0, is at t modulo the capacity."""
    return window[RING : RING + size(window)]


@kernel
def _index(window: Floats) -> Floats:
    capacity = int(window[CAPACITY])
    return window[RING + capacity :][: _sorted.index_size(capacity)]


@kernel
def reindex(window: Floats) -> None:
    """Build the sorted index from the ring."""
    index, values = _index(window), ring(window)
    if len(index) > LEAF:
        _sorted.clear(index)
    for i in range(len(values)):
        if len(index) > LEAF:
            _sorted.insert(index, values[i])
        else:
            replace_in_run(index[: i + 1], i, values[i])
    window[INDEXED] = 1


@kernel
def push(window: Floats, value: float) -> None:
    """Add a value; in a full window it takes the place of the oldest."""
    pushed, capacity, index = int(window[PUSHED]), int(window[CAPACITY]), _index(window)
    place = RING + pushed % capacity
    oldest, window[place] = window[place], value
    window[PUSHED] += 1
    if capacity > LEAF:
        if pushed >= capacity:
            _sorted.remove(index, oldest)
        _sorted.insert(index, value)
        if _sorted.is_exhausted(index):
            reindex(window)
    elif pushed >= capacity:
        replace_in_run(index, count_below(index, oldest), value)
    else:
        replace_in_run(index[: pushed + 1], pushed, value)


@kernel
def smallest(window: Floats, rank: int) -> float:
    """Return the ``rank``-th smallest value, the rank clipped to 1..n; 0 if there are none."""
    n, index = size(window), _index(window)
    if n == 0:
        return 0.0
    place = min(max(rank, 1), n) - 1
    return _sorted.select(index, place) if len(index) > LEAF else index[place]


@kernel
def largest_size(window: Floats) -> float:
    """Return the largest absolute value."""
    return max(-smallest(window, 1), smallest(window, size(window)))


@kernel
def share_up_to(window: Floats, value: float) -> float:
    """Return the share of values that are at most ``value``; 0 if there are none."""
    n, index, above = size(window), _index(window), np.nextafter(value, np.inf)
    count = _sorted.rank_of(index, above) if len(index) > LEAF else count_below(index[:n], above)
    return count / max(n, 1)
