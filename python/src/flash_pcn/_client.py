"""A client of one running node."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from typing import Any

from ._native import Connection
from ._records import Number, Record, circle, decode, encode, names, text
from .errors import RpcError


class Client:
    """Talks to one node of a network that `flash-launcher up` has started.

    Results are the control API's, as dictionaries in which amounts are `Decimal`. A refused request
    raises `RpcError`, and a node that cannot be reached `ConnectionError`. The call after that
    connects again.

    Args:
        dir: The network's directory, or one node's own.
        node: The node's name, in a network's directory.
        control: `HOST:PORT`, in place of the address in the directory.
    """

    def __init__(
        self,
        dir: str | os.PathLike[str] = "flash-net",
        node: str | int | None = None,
        *,
        control: str | None = None,
    ) -> None:
        self._place = (os.fspath(dir), None if node is None else str(node), control)
        self._lock = threading.Lock()
        self._connection: Connection | None = Connection(*self._place)

    def pay(
        self,
        receiver: str | int,
        amount: Number,
        *,
        via: Sequence[str | int] | None = None,
        id: str | None = None,
        max_fee: Number | None = None,
        max_parts: int | None = None,
        timeout_ms: int | None = None,
        explain: bool = False,
        measure: bool = False,
    ) -> Record:
        """Pay, and return the payment whatever its `status`. With an `id`, it is safe to repeat.

        With `via` it goes in one part through exactly those nodes, and may end at this node.
        """
        return self._call(
            "pay",
            receiver=str(receiver),
            amount=str(amount),
            via=names(via),
            id=id,
            max_fee=text(max_fee),
            max_parts=max_parts,
            timeout_ms=timeout_ms,
            explain=explain,
            measure=measure,
        )

    def rebalance(
        self,
        amount: Number,
        out: int | str,
        in_: int | str,
        *,
        id: str | None = None,
        max_fee: Number | None = None,
    ) -> Record:
        """Move `amount` from this node's side of the channel `out` to its side of `in_`.

        The node finds a circle between the channels with these ids. The result is a payment.
        """
        channels = circle(out, in_)
        return self._call("rebalance", amount=str(amount), id=id, max_fee=text(max_fee), **channels)

    def payment(self, id: str) -> Record:
        """Look up one of this node's payments."""
        return self._call("payment", id=id)

    def payments(self, after: int = 0, limit: int | None = None) -> list[Record]:
        """List this node's payments after the one numbered `after`, oldest first."""
        payments: list[Record] = []
        while limit is None or len(payments) < limit:
            page = self._call("payments", after=payments[-1]["number"] if payments else after)
            payments += page["payments"]
            if not (page["more"] and page["payments"]):
                break
        return payments[:limit]

    def channels(self) -> list[Record]:
        """List this node's side of its channels."""
        return list(self._call("channels")["channels"])

    def info(self) -> Record:
        """Describe the node: its name, addresses, scheme, peers and counters."""
        return self._call("info")

    def ready(self, *, idle: bool = False, timeout_ms: int | None = None) -> Record:
        """Wait until every link is up and, with `idle`, until nothing is held or open."""
        return self._call("ready", idle=idle, timeout_ms=timeout_ms)

    def open(self, peer: str | int, amount: Number, *, timeout_ms: int | None = None) -> Record:
        """Open a channel with `amount` on this side."""
        return self._call("open", peer=str(peer), amount=str(amount), timeout_ms=timeout_ms)

    def set_fee(
        self, channel: int | str, base: Number | None = None, ppm: int | None = None
    ) -> Record:
        """Change this side's fee on the channel with this id."""
        return self._call("set_fee", channel=channel, base=text(base), ppm=ppm)

    def close(self, channel: int | str, *, timeout_ms: int | None = None) -> Record:
        """Close the channel with this id. To end the connection, use `disconnect`."""
        return self._call("close", channel=channel, timeout_ms=timeout_ms)

    def admit(self, name: str, address: str, key: str) -> None:
        """Let a newcomer into the network."""
        self._call("admit", name=name, address=address, key=key)

    def set_online(self, online: bool) -> None:
        """Take all of the node's links down, or bring them back."""
        self._call("set_online", online=online)

    def stop(self) -> None:
        """Shut the node down."""
        self._call("stop")

    def disconnect(self) -> None:
        """End the connection, as leaving a `with` block does."""
        with self._lock:
            self._connection = None

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def _call(self, method: str, **params: object) -> Record:
        return dict(self._exchange(method, encode(params)))

    def _exchange(self, method: str, params: str) -> Any:
        with self._lock:
            self._connection = self._connection or Connection(*self._place)
            try:
                answer = self._connection.call(method, params)
            except RpcError:
                raise
            except BaseException:
                # The answer may still come, and would be taken for the next call's.
                self._connection = None
                raise
        return decode(answer)
