"""The latest values of a stream, both as they came and in order of size.

A window is one flat array: ``[pushed, capacity | ring | sorted index]``. The index is
derived from the ring, so only the ring is copied when a window grows, and only the ring is saved.

The code for indexes of many leaves takes two seconds to compile, and few trackers need it. So a
window that may grow that large is handed to kernels with a leading axis of length 1, and numba
drops the branches on ``ndim`` for all others.
"""

import numpy as np

from .._compile import kernel
from .._typing import Floats, Ints
from . import _sorted
from ._sorted import LEAF, count_below, replace_in_run

PUSHED, CAPACITY, RING = range(3)


def new_windows(capacities: Ints) -> Floats:
    """Return an empty window for each capacity."""
    largest = int(capacities.max(initial=0))
    windows = np.zeros((*capacities.shape, RING + largest + _sorted.index_size(largest)))
    windows[..., CAPACITY] = capacities
    reindex(windows)
    return windows


def reindex(windows: Floats) -> None:
    """Build the sorted index of each window from its ring."""
    for window in windows.reshape(-1, windows.shape[-1]):
        index, ordered = _index(window), np.sort(ring(window))
        if len(index) > LEAF:
            _sorted.fill(index, ordered)
        else:
            index[: len(ordered)] = ordered


def for_kernels(windows: Floats, limit: int) -> Floats:
    """Return windows in the shape that tells kernels how large they may grow."""
    return windows[..., None, :] if limit > LEAF else windows


def in_arrival_order(window: Floats) -> Floats:
    """Return a copy of the values, oldest first."""
    return np.roll(ring(window), -(n_pushed(window) % max(size(window), 1)))


@kernel
def _cells(window: Floats) -> Floats:
    if window.ndim == 2:
        return window[0]
    return window


@kernel
def n_pushed(window: Floats) -> int:
    """Count the values ever added."""
    return int(_cells(window)[PUSHED])


@kernel
def size(window: Floats) -> int:
    """Count the values held."""
    cells = _cells(window)
    return int(min(cells[PUSHED], cells[CAPACITY]))


@kernel
def ring(window: Floats) -> Floats:
    """Return the values held; the t-th ever pushed, from 0, is at t modulo the capacity."""
    return _cells(window)[RING : RING + size(window)]


@kernel
def _index(window: Floats) -> Floats:
    cells = _cells(window)
    capacity = int(cells[CAPACITY])
    return cells[RING + capacity :][: _sorted.index_size(capacity)]


@kernel
def push(window: Floats, value: float) -> None:
    """Add a value; in a full window it takes the place of the oldest."""
    cells, index = _cells(window), _index(window)
    pushed, capacity = int(cells[PUSHED]), int(cells[CAPACITY])
    full = pushed >= capacity
    place = RING + (pushed % capacity if full else pushed)
    oldest, cells[place] = cells[place], value
    cells[PUSHED] += 1
    if window.ndim == 2 and capacity > LEAF:
        new = cells[place : place + 1]
        if _sorted.is_exhausted(index):
            _sorted.clear(index)
            new = ring(window)
        elif full:
            _sorted.remove(index, oldest)
        for i in range(len(new)):
            _sorted.insert(index, new[i])
    else:
        hole = count_below(index, oldest) if full else pushed
        replace_in_run(index, hole, count_below(index[:pushed], value), value)


@kernel
def smallest(window: Floats, rank: int) -> float:
    """Return the ``rank``-th smallest value, the rank clipped to 1..n; 0 if there are none."""
    n, index = size(window), _index(window)
    if n == 0:
        return 0.0
    place = min(max(rank, 1), n) - 1
    if window.ndim == 2 and len(index) > LEAF:
        return _sorted.select(index, place)
    return index[place]


@kernel
def largest_size(window: Floats) -> float:
    """Return the largest absolute value."""
    return max(-smallest(window, 1), smallest(window, size(window)))


@kernel
def share_up_to(window: Floats, value: float) -> float:
    """Return the share of values that are at most ``value``; 0 if there are none."""
    n, index, above = size(window), _index(window), np.nextafter(value, np.inf)
    if window.ndim == 2 and len(index) > LEAF:
        return _sorted.rank_of(index, above) / max(n, 1)
    return count_below(index[:n], above) / max(n, 1)
