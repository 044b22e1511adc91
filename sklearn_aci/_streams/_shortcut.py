"""One scalar row at a time, without the cost of making arrays.

It runs the same driver as everything else. Whatever is unusual about a row, from a NaN to a group
that must borrow or grow, makes it decline, and the row takes the ordinary way.
"""

from collections.abc import Callable, Hashable
from threading import RLock
from typing import Any

import numpy as np

from .._typing import Floats
from ..strategies._plan import PREDICTION
from ._driver import CONTEXT, ERROR, KNOWN, LEARN, LOWER, OFFER, UPPER
from ._panel import Panel
from ._recorder import Recorder
from ._scale import LARGEST, Scale

SCALARS = (float, int, np.floating, np.integer)
_FIRST_ROW = np.arange(1)


class Shortcut:
    """Issues and learns in place, for the absolute score, one output and a compiled strategy."""

    def __init__(self, scale: Scale, panel: Panel, recorder: Recorder, lock: RLock) -> None:
        self._scale, self._panel, self._recorder, self._lock = scale, panel, recorder, lock
        self._row = np.zeros((1, *panel.trackers.row_shape))
        self._out = panel.trackers.new_out(1)
        self._row_cells: Any = self._row.ravel().data  # memoryviews, which deal in Python floats
        self._out_cells: Any = self._out.ravel().data

    def offer(self, y_pred: float, label: Hashable) -> Floats | None:
        """Return a row's interval, or None to decline."""
        if not abs(y_pred) <= LARGEST:
            return None
        with self._lock:
            stream = self._panel.streams.get(label)
            self._row_cells[CONTEXT + PREDICTION] = y_pred
            if not stream or self._panel.trackers.run(
                stream, self._row, _FIRST_ROW, self._out, OFFER
            ):
                return None
            return np.array(self._interval(y_pred))

    def learn(
        self, y_pred: float, y: float, label: Hashable, before_commit: Callable[[], object] | None
    ) -> bool:
        """Learn from a row, or return False to decline. Only ``before_commit`` can fail."""
        panel, scale, pool, error = self._panel, self._scale, self._panel.pool, y - y_pred
        if not (abs(y_pred) <= LARGEST and abs(error) <= LARGEST and scale.low <= y <= scale.high):
            return False
        with self._lock:
            stream = panel.streams.get(label)
            if not stream or panel.per_call or panel.trackers.must_grow(stream):
                return False
            if pool and pool.trackers.must_grow(pool.stream):
                return False
            if before_commit:
                before_commit()
            self._row_cells[ERROR], self._row_cells[CONTEXT + PREDICTION] = error, y_pred
            if panel.trackers.run(stream, self._row, _FIRST_ROW, self._out, LEARN) and pool:
                pool.lend(self._row, self._out)
            self._recorder.add(1, y, y_pred, self._interval(y_pred), (label,))
            if pool:
                pool.trackers.run(pool.stream, self._row, _FIRST_ROW, self._out, LEARN)
        return True

    def _interval(self, y_pred: float) -> Any:
        scale = self._scale
        if scale.levels.ndim or scale.bounded:
            return scale.finish(self._out[0, :, :KNOWN] + y_pred).reshape(*scale.levels.shape, 2)
        return y_pred + self._out_cells[LOWER], y_pred + self._out_cells[UPPER]
