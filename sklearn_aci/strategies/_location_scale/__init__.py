from .._split import Split as LocationScale
