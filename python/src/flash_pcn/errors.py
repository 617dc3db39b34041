"""The exceptions of this package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._base_errors import Error, InputError

if TYPE_CHECKING:
    from ._results import Result

__all__ = [
    "AgentError",
    "Error",
    "InputError",
    "NodeTraceback",
    "RpcError",
    "RunError",
    "SchemeError",
]


class RunError(Error, RuntimeError):
    """A node could not be started or reached, or the audit failed."""

    result: Result | None = None
    """The results up to the failure, if `simulate` or `run` got as far as writing them."""


class SchemeError(RunError):
    """A Python scheme raised an exception, which is this one's `__cause__`.

    The payment's parts were reversed, unless the node had already confirmed them under `bolt`. The
    run ended once the other payments in flight had.
    """

    def __init__(self, message: str, payment: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.payment = payment
        """Its `sender`, `receiver`, `amount` and `number`, or None for an exception in `steer`."""


class AgentError(RunError):
    """A Python agent raised an exception, which is this one's `__cause__`.

    What it had done stands. The run ended once the payments in flight had.
    """

    def __init__(self, message: str, node: str = "", agent: str = "") -> None:
        super().__init__(message)
        self.node = node
        """The name of the node that it ran on."""
        self.agent = agent
        """The agent's name."""


class RpcError(Error):
    """A node refused a request. Nothing has moved."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code
        """The control API's code for the cause."""


class NodeTraceback(Exception):
    """Stands for an exception in a node's process, and has its traceback as text."""
