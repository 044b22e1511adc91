"""The warnings that this package gives."""

__all__ = ["LookAheadWarning", "TooFewErrorsWarning"]


class TooFewErrorsWarning(UserWarning):
    """An interval rests on fewer errors than its confidence level needs.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_aci.exceptions import TooFewErrorsWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", TooFewErrorsWarning)
    """


class LookAheadWarning(UserWarning):
    """A method that describes the next batch was asked about rows beyond it.

    Examples
    --------
    >>> import warnings
    >>> from sklearn_aci.exceptions import LookAheadWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", LookAheadWarning)
    """
