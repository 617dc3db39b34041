"""A part as the agent of a hop sees it."""

from __future__ import annotations

from collections.abc import Awaitable
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from ._native import PartHandle
from ._records import Answer, Record, decode


class Refusal(NamedTuple):
    """What `HopPart.refuse` gives, for `forward` to return."""

    cause: str


class HopPart:
    """A part that has reached this node. It shows no more of its payment than an onion would.

    `resolved` gets the object that `forward` got, with any attributes that you have given it. What
    it reads is as of the last `await`.
    """

    number: int
    """Counts the parts that have reached this node since it started."""

    node: str
    """This node's name."""

    incoming: int
    """The id of the channel that it came by."""

    incoming_peer: str
    """The name of the node that it came from."""

    outgoing: int | None
    """The id of the channel that it is to leave by. None at the receiver."""

    outgoing_peer: str | None
    """The name of that channel's other end."""

    amount: Decimal
    """What would leave this node, or what the receiver would get."""

    fee: Decimal
    """What this node would keep."""

    arrived: float
    """When this agent was asked, as `now` counts."""

    def __init__(self, handle: PartHandle) -> None:
        self._handle = handle
        self._is_decided = False
        self._is_refused = False
        self.number = handle.number
        self.node = handle.node
        self.incoming = handle.incoming
        self.incoming_peer = handle.incoming_peer
        self.outgoing = handle.outgoing
        self.outgoing_peer = handle.outgoing_peer
        self.amount = handle.amount
        self.fee = handle.fee
        self.arrived = handle.arrived

    @property
    def now(self) -> float:
        """The seconds since the agent started, as `AgentNode.now` gives them."""
        return self._handle.now()

    def random(self) -> float:
        """Return a number from 0 up to 1, from a generator that the run's seed fixes."""
        return self._handle.random()

    def incoming_channel(self) -> Record:
        """Return this node's side of the incoming channel, as `AgentNode.channel` does."""
        return dict(decode(self._handle.incoming_channel()))

    def outgoing_channel(self) -> Record | None:
        """Return this node's side of the outgoing channel, if it has one."""
        channel: Record | None = decode(self._handle.outgoing_channel())
        return channel

    def refuse(self, cause: str = "declined") -> Refusal:
        """Send the part back: `return part.refuse()`.

        Its sender hears `cause`, and cannot tell `"insufficient_liquidity"` from the real thing.
        """
        self._check_undecided()
        self._handle.refuse(cause)
        self._is_refused = True
        return Refusal(cause)

    def sleep(self, seconds: float) -> Awaitable[None]:
        """Keep the part for a time. Any time above zero counts as at least a millisecond."""
        self._check_undecided()
        self._handle.sleep(seconds)
        return Answer(self._handle)

    def wait_for_funds(self, timeout: float) -> Awaitable[bool]:
        """Keep the part until the outgoing channel has the funds and a free slot for it.

        The result says whether it has. It gives up after `timeout` seconds, or as soon as more
        funds would not help.
        """
        self._check_undecided()
        self._handle.wait_for_funds(timeout)
        return Answer(self._handle)

    def __repr__(self) -> str:
        onward = "" if self.outgoing is None else f" to {self.outgoing_peer!r}"
        return f"<HopPart of {self.amount} from {self.incoming_peer!r}{onward}>"

    if TYPE_CHECKING:
        # For the attributes that an agent adds.
        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def _check_undecided(self) -> None:
        if self._is_decided:
            raise RuntimeError("this part has been decided: only `forward` can keep or refuse it")

    def _decide(self, verdict: object) -> bool:
        """Check what `forward` has returned, and return whether the part passes."""
        self._is_decided = True
        self._handle.check_awaited()
        if verdict is None and self._is_refused:
            raise TypeError("forward must return what `part.refuse()` gives")
        if verdict is not None and not (isinstance(verdict, Refusal) and self._is_refused):
            raise TypeError(f"forward returns None or `part.refuse()`, not {verdict!r}")
        return verdict is None

    def _reopen(self, handle: PartHandle) -> None:
        """Make it readable again, for `resolved`."""
        self._handle = handle
        self._is_decided = True
