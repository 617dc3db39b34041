"""The class that an agent extends, and the node that it sees."""

from __future__ import annotations

from collections.abc import Awaitable, Iterable, Sequence
from random import Random
from typing import ClassVar, NamedTuple

from ._base_errors import InputError
from ._hop import HopPart, Refusal
from ._native import Graph, NodeHandle
from ._records import Answer, Number, Record, circle, decode, encode, names, text
from ._scheme import Parameter


class Agent:
    """Something that a node does of its own accord, such as setting its fees or refusing a part.

    Define any of `run`, `forward` and `resolved`.

    Each node that runs it gets an instance of its own, and a new one after a restart. The arguments
    of `__init__` are the agent's parameters: see `using`.
    """

    name: ClassVar[str | None] = None
    """Its name in the results, if that is not the name of the class."""

    async def run(self, node: AgentNode) -> None:
        """Run once, from the node's start until the workload ends. Await only `node`'s methods."""

    async def forward(self, part: HopPart) -> Refusal | None:
        """Decide about a part that has reached this node, as a hop or as its receiver.

        Return None to pass it on, or `part.refuse()`. Await only `part`'s methods: other parts are
        decided meanwhile. If the part is taken back while it waits, only `finally` blocks run.
        On a real node, a part can arrive before `run` has begun.
        """
        return None

    def resolved(self, part: HopPart, settled: bool) -> Awaitable[None] | None:
        """Hear, exactly once, what became of a part that this agent passed. It cannot wait.

        One that a later agent or the node itself refused has not `settled`.
        """
        return None

    @classmethod
    def using(
        cls, *, on: str | int | Iterable[str | int] | None = None, **parameters: Parameter
    ) -> ConfiguredAgent:
        """Return this agent with its nodes and the arguments for its `__init__`.

        `on` is a node's name, `"top5"`, `"10%"` or a list of these. The default is every node.
        """
        if on is None:
            sets = []
        elif isinstance(on, Iterable) and not isinstance(on, str):
            # With no set at all it would run everywhere.
            sets = [str(each) for each in on] or ["0%"]
        else:
            sets = [str(on)]
        return ConfiguredAgent(cls, parameters, sets)


class ConfiguredAgent(NamedTuple):
    """An agent with parameters and sets of nodes, as `Agent.using` makes it."""

    agent: type[Agent]
    parameters: dict[str, Parameter]
    on: list[str]


class AgentNode:
    """The node that an agent runs on. What it reads is as of the last `await`.

    Arguments and results are those of `Client`. An action that the node refuses raises `RpcError`,
    and changes nothing. Await each action before making the next.
    """

    name: str
    """This node's name."""

    rng: Random
    """This agent's own generator, which the run's seed fixes."""

    def __init__(self, handle: NodeHandle) -> None:
        self._handle = handle
        self.name = handle.name
        self.rng = Random(handle.seed)

    @property
    def now(self) -> float:
        """The seconds since the agent started. They are virtual in the simulator."""
        return self._handle.now()

    @property
    def graph(self) -> Graph:
        """The public graph as this node knows it. Read it again after an `await`."""
        return self._handle.graph()

    @property
    def has_restarted(self) -> bool:
        """Whether the node has run before, so that this agent may have changed it already."""
        return self._handle.has_restarted()

    def totals(self) -> Record:
        """Return what this node has `paid` and `received`, and its `fees_earned`."""
        return dict(decode(self._handle.totals(), is_money=True))

    def channels(self) -> list[Record]:
        """List this node's side of every channel that it has had."""
        return list(decode(self._handle.channels()))

    def open_channels(self) -> list[Record]:
        """List those of `channels` that are open."""
        return [channel for channel in self.channels() if channel["state"] == "open"]

    def channel(self, id: int | str) -> Record | None:
        """Return this node's side of one channel, or None if it has no such channel."""
        channel: Record | None = decode(self._handle.channel(int(id)))
        return channel

    def sleep(self, seconds: float) -> Awaitable[None]:
        """Wait. Any time above zero counts as at least a millisecond."""
        self._handle.sleep(seconds)
        return Answer(self._handle)

    def set_fee(
        self, channel: int | str, base: Number | None = None, ppm: int | None = None
    ) -> Awaitable[Record]:
        """Change this side's fee on the channel with this id."""
        return self._act("set_fee", channel=channel, base=text(base), ppm=ppm)

    def open(self, peer: str | int, amount: Number) -> Awaitable[Record]:
        """Open a channel with `amount` on this side, and wait up to 30 seconds for the peer."""
        return self._act("open", peer=str(peer), amount=str(amount))

    def close(self, channel: int | str) -> Awaitable[Record]:
        """Close the channel with this id, and wait up to 30 seconds for its holds to drain."""
        return self._act("close", channel=channel)

    def pay(
        self,
        receiver: str | int,
        amount: Number,
        *,
        via: Sequence[str | int] | None = None,
        max_fee: Number | None = None,
        max_parts: int | None = None,
    ) -> Awaitable[Record]:
        """Pay, by the node's scheme or through exactly the nodes in `via`, and wait for the end.

        The result has the payment's `id`, `status`, `reason`, `fee` and `delay_us`.
        """
        return self._act(
            "pay",
            receiver=str(receiver),
            amount=str(amount),
            via=names(via),
            max_fee=text(max_fee),
            max_parts=max_parts,
        )

    def rebalance(
        self, amount: Number, out: int | str, in_: int | str, *, max_fee: Number | None = None
    ) -> Awaitable[Record]:
        """Move `amount` from this node's side of the channel `out` to its side of `in_`."""
        channels = circle(out, in_)
        return self._act("rebalance", amount=str(amount), max_fee=text(max_fee), **channels)

    def hold(self, route: Sequence[str | int], amount: Number) -> Awaitable[HeldPart]:
        """Commit a part along `route`, and wait until it has reached the end or has come back.

        `route` names the nodes in order, with or without this one at its start, and may end here.
        The part never settles, so it costs nothing. It stays held until it is released, or the
        agent is stopped.
        """
        if isinstance(route, str):
            raise InputError(f"a route is a list of nodes, such as [{route!r}]")
        stops = [str(node) for node in route]
        if stops[:1] == [self.name]:
            del stops[0]
        if not stops:
            raise InputError("a route needs a node other than this one")
        *via, receiver = stops
        self._handle.hold(via, receiver, amount)
        return self._held_part()

    async def _held_part(self) -> HeldPart:
        return HeldPart(self._handle, await Answer(self._handle))

    def __repr__(self) -> str:
        return f"<AgentNode {self.name!r}>"

    def _act(self, method: str, **params: object) -> Answer:
        self._handle.request(method, encode(params))
        return Answer(self._handle)


class HeldPart:
    """What came of `AgentNode.hold`. It is true if the part reached the end of its route."""

    ok: bool
    """Whether it did, so that each channel of the route came to hold it."""

    reason: str | None
    """Why not, as in a result's `payments`."""

    hop: int | None
    """If it was refused, the position on the route of the channel at fault, from 0."""

    cause: str | None
    """The cause of that refusal, as in `Reply.cause`."""

    def __init__(self, handle: NodeHandle, outcome: Record) -> None:
        self._handle = handle
        self._key: int = outcome["key"]
        self.reason = outcome["reason"]
        self.hop = outcome["hop"]
        self.cause = outcome["cause"]
        self.ok = self.reason is None

    def release(self) -> Awaitable[None]:
        """Take it back, and wait until no channel holds it. If none does, this does nothing."""
        self._handle.release(self._key)
        return Answer(self._handle)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "<HeldPart ok>" if self.ok else f"<HeldPart failed: {self.cause or self.reason}>"
