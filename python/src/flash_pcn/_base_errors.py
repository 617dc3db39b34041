"""The exceptions that the modules behind a `Result` raise.

They stand apart from `errors`, which exports them, because a `RunError` holds a `Result`.
"""


class Error(Exception):
    """The base of this package's exceptions."""

    __module__ = "flash_pcn.errors"


class InputError(Error, ValueError):
    """A network, a table of payments or an argument cannot be used. Nothing has moved."""

    __module__ = "flash_pcn.errors"
