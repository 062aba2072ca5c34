class Error(Exception):
    """Anything that kgopt could not do."""


class InvalidError(Error, ValueError):
    """A space, an option, a point or a result is unsound. The study is unchanged."""


class NoDataError(Error):
    """No trial has succeeded yet, so there is no model."""


class ExhaustedError(Error):
    """A finite space has no point left to suggest."""
