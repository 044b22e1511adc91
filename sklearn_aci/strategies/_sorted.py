"""A sorted multiset in a flat array, with insertion, removal and selection by rank.

Up to ``LEAF`` values are one sorted run. More are spread over sorted leaves, found by value through
their lower fences and by rank through a Fenwick tree of their sizes, so that the cost of an
operation barely grows with the number of values. Such an index is laid out as::

    [leaves in use | fences | sizes | where each leaf starts | Fenwick tree | leaves ...]
"""

from .._compile import kernel
from .._typing import Floats

LEAF = 1024
FENCES, SIZES, STARTS, TREE, LEAVES = range(5)


@kernel
def count_below(run: Floats, value: float) -> int:
    """Count the values of a sorted run that are less than ``value``."""
    first, span = 0, len(run)
    while span > 1:
        half = span >> 1
        first += half * (run[first + half - 1] < value)
        span -= half
    return first + (span == 1 and run[first] < value)


@kernel
def shift_up(run: Floats) -> None:
    """Move each value one place up; the last is lost."""
    for i in range(len(run) - 1, 0, -1):
        run[i] = run[i - 1]


@kernel
def shift_down(run: Floats) -> None:
    """Move each value one place down; the first is lost."""
    for i in range(len(run) - 1):
        run[i] = run[i + 1]


@kernel
def replace_in_run(run: Floats, hole: int, value: float) -> None:
    """Drop the entry at ``hole`` from an otherwise sorted run, and put ``value`` in its order."""
    if hole + 1 < len(run) and run[hole + 1] < value:
        place = hole + count_below(run[hole + 1 :], value)
        shift_down(run[hole : place + 1])
    else:
        place = count_below(run[:hole], value)
        shift_up(run[place : hole + 1])
    run[place] = value


@kernel
def index_size(capacity: int) -> int:
    """Return the length of the array that keeps ``capacity`` values in order."""
    if capacity <= LEAF:
        return capacity
    # Leaves are born half full, so a fresh index needs two thirds of these at most.
    return 1 + (3 * capacity // LEAF + 2) * (LEAVES + LEAF)


@kernel
def _part(index: Floats, part: int) -> Floats:
    return index[1 + part * (len(index) // (LEAVES + LEAF)) :]


@kernel
def _run(index: Floats, leaf: int, spare: int) -> Floats:
    start = int(_part(index, STARTS)[leaf])
    return _part(index, LEAVES)[start : start + int(_part(index, SIZES)[leaf]) + spare]


@kernel
def _resize(index: Floats, leaf: int, change: float) -> None:
    _part(index, SIZES)[leaf] += change
    tree = _part(index, TREE)
    while leaf < index[0]:
        tree[leaf] += change
        leaf |= leaf + 1


@kernel
def _leaf_of_value(index: Floats, value: float) -> int:
    return count_below(_part(index, FENCES)[1 : int(index[0])], value)


@kernel
def _locate(index: Floats, rank: int) -> tuple[int, int]:
    """Return the leaf, and the place in it, of the value that has ``rank`` others before it."""
    tree, leaves = _part(index, TREE), int(index[0])
    leaf, step = 0, 1
    while 2 * step < leaves:
        step *= 2
    while step:
        if leaf + step < leaves and tree[leaf + step - 1] <= rank:
            leaf += step
            rank -= int(tree[leaf - 1])
        step >>= 1
    return leaf, rank


@kernel
def _split(index: Floats, leaf: int) -> None:
    """Move the upper half of a full leaf to a new one."""
    leaves, half = int(index[0]) + 1, LEAF // 2
    index[0] = leaves
    for part in range(TREE):
        shift_up(_part(index, part)[leaf:leaves])
    full, values = _run(index, leaf, 0), _part(index, LEAVES)
    sizes, tree, start = _part(index, SIZES), _part(index, TREE), (leaves - 1) * LEAF
    for i in range(half):
        values[start + i] = full[half + i]
    _part(index, FENCES)[leaf + 1] = full[half]
    _part(index, STARTS)[leaf + 1] = start
    sizes[leaf] = sizes[leaf + 1] = half
    for i in range(leaves):
        tree[i] = sizes[i]
    for i in range(leaves):
        if i | (i + 1) < leaves:
            tree[i | (i + 1)] += tree[i]


@kernel
def clear(index: Floats) -> None:
    """Leave one empty leaf."""
    index[0] = 1
    for part in range(LEAVES):
        _part(index, part)[0] = 0


@kernel
def is_exhausted(index: Floats) -> bool:
    """Tell whether no leaf is left to split into. Emptied leaves return only through `clear`."""
    return index[0] == len(index) // (LEAVES + LEAF)


@kernel
def insert(index: Floats, value: float) -> None:
    """Add a value."""
    leaf = _leaf_of_value(index, value)
    run = _run(index, leaf, 1)
    replace_in_run(run, len(run) - 1, value)
    _resize(index, leaf, 1.0)
    if len(run) == LEAF:
        _split(index, leaf)


@kernel
def rank_of(index: Floats, value: float) -> int:
    """Count the values less than ``value``."""
    leaf, tree = _leaf_of_value(index, value), _part(index, TREE)
    rank = count_below(_run(index, leaf, 0), value)
    while leaf:
        rank += int(tree[leaf - 1])
        leaf &= leaf - 1
    return rank


@kernel
def remove(index: Floats, value: float) -> None:
    """Take out one copy of a value that is present."""
    leaf, place = _locate(index, rank_of(index, value))
    shift_down(_run(index, leaf, 0)[place:])
    _resize(index, leaf, -1.0)


@kernel
def select(index: Floats, rank: int) -> float:
    """Return the value that has ``rank`` others before it."""
    leaf, place = _locate(index, rank)
    return _run(index, leaf, 0)[place]
