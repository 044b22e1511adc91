"""From an estimator's ``method`` and ``learning_rate`` to a strategy."""

from typing import Any

from sklearn.base import clone

from .._validation import check_flag, invalid
from ._aci import ACI
from ._agaci import AgACI
from ._base import BaseStrategy
from ._dtaci import DtACI
from ._location_scale import LocationScale
from ._nexcp import NexCP
from ._pid import PID
from ._saocp import SAOCP
from ._sfogd import SFOGD
from ._spci import SPCI
from ._split import Split

STRATEGIES: dict[str, type[BaseStrategy]] = {
    "ACI": ACI,
    "AgACI": AgACI,
    "DtACI": DtACI,
    "FACI": DtACI,
    "SF-OGD": SFOGD,
    "SAOCP": SAOCP,
    "split": Split,
    "NexCP": NexCP,
    "PID": PID,
    "SPCI": SPCI,
    "location-scale": LocationScale,
}


def _plain(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "")


_BY_PLAIN_NAME = {_plain(name): strategy for name, strategy in STRATEGIES.items()}


def make_strategy(method: Any, learning_rate: Any = None) -> BaseStrategy:
    """Return a strategy that shares nothing with the arguments."""
    if isinstance(method, BaseStrategy):
        strategy = clone(method)
    elif isinstance(method, str) and _plain(method) in _BY_PLAIN_NAME:
        strategy = _BY_PLAIN_NAME[_plain(method)]()
    else:
        names = ", ".join(map(repr, STRATEGIES))
        raise invalid("method", method, f"a BaseStrategy instance or one of {names}")
    check_flag("symmetric", strategy.symmetric)
    return strategy if learning_rate is None else strategy._with_learning_rate(learning_rate)
