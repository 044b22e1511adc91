"""LocationScale, a part to a file."""

from ._strategy import LocationScale

__all__ = ["LocationScale"]
