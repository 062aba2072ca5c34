import sys
import warnings


class Error(Exception):
    """Anything that kgopt could not do."""


class InvalidError(Error, ValueError):
    """A space, an option, a point or a result is unsound. The study is unchanged."""


class NoDataError(Error):
    """No trial has succeeded yet, so there is no model."""


class ExhaustedError(Error):
    """A finite space has no point left to suggest."""


def warn(message: str) -> None:
    """The warning points at the nearest caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
