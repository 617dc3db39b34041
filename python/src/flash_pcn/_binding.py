"""Joins a `Scheme` or `Agent` class to the Rust node: its name, parameters and exceptions."""

from __future__ import annotations

import inspect
import sys
import traceback
from collections.abc import Awaitable, Callable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

from ._agent import Agent, AgentNode
from ._classes import UserClass, defines, name_of
from ._hop import HopPart
from ._native import Edge, NodeHandle, PartHandle, Payment, View
from ._scheme import Failure, Parameter, Scheme
from .errors import AgentError, SchemeError

Report = Callable[[SchemeError | AgentError], None]
Warn = Callable[[str], None]

_SWITCH = {"on": True, "true": True, "off": False, "false": False}
_RESOLVED_CANNOT_WAIT = "`resolved` cannot await anything"
_KINDS: dict[str, type] = {kind.__name__: kind for kind in (bool, int, float, str, Decimal)}


def bind(cls: UserClass, report: Report, warn: Warn) -> Binding:
    """Return the binding for a class of either kind."""
    if issubclass(cls, Scheme):
        return SchemeBinding(cls, report, warn)
    return AgentBinding(cls, report, warn)


class Binding:
    """A class as the registry sees it."""

    is_agent = False

    def __init__(self, cls: UserClass, report: Report, warn: Warn) -> None:
        self.cls = cls
        self._report = report
        self._warn = warn
        self._warned: set[str] = set()
        self.name = name_of(cls)
        self._parameters = {
            key: parameter
            for key, parameter in inspect.signature(cls).parameters.items()
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        }
        self.keys = list(self._parameters)

    def busy_threads(self) -> Iterator[int]:
        """Yield the threads that are running this class's code at the moment."""
        of_schemes = (NodeScheme.route, NodeScheme.steer)
        of_agents = (NodeAgent.run, NodeAgent.forward, NodeAgent.resolved)
        entries = [method.__code__ for method in (*of_schemes, *of_agents)]
        for thread, frame in sys._current_frames().items():
            callers = (caller for caller, _ in traceback.walk_stack(frame.f_back or frame))
            if any(
                caller.f_code in entries and caller.f_locals["self"].binding is self
                for caller in callers
            ):
                yield thread

    def report(self, failure: SchemeError | AgentError, cause: BaseException) -> None:
        """Pass on an exception, without the frame that caught it."""
        own_frame = cause.__traceback__
        failure.__cause__ = cause.with_traceback(own_frame and own_frame.tb_next)
        self._report(failure)

    def warn_once(self, text: str) -> None:
        """Warn of something that the scheme did, unless it has done so before at any node here."""
        if text not in self._warned:
            self._warned.add(text)
            self._warn(f"warning: {self.name} {text}")

    def arguments(self, given: dict[str, str]) -> dict[str, Parameter]:
        """Read the parameters for one node's instance."""
        for key, parameter in self._parameters.items():
            if parameter.default is parameter.empty and key not in given:
                raise ValueError(f"it needs a value for {key}")
        return {key: _read(self._parameters[key], text) for key, text in given.items()}


class SchemeBinding(Binding):
    """A scheme as the registry sees it."""

    def __init__(self, scheme: type[Scheme], report: Report, warn: Warn) -> None:
        super().__init__(scheme, report, warn)
        self.scheme = scheme
        self.needs_probes = scheme.needs_probes
        self.steers = scheme.steer is not Scheme.steer

    def for_node(self, given: dict[str, str]) -> NodeScheme:
        """Make one node's scheme."""
        return NodeScheme(self, self.arguments(given))


class AgentBinding(Binding):
    """An agent as the registry sees it."""

    is_agent = True

    def __init__(self, agent: type[Agent], report: Report, warn: Warn) -> None:
        super().__init__(agent, report, warn)
        self.agent = agent
        # The Rust side calls neither method unless the class has it.
        self.forwards = defines(agent, "forward")
        self.resolves = defines(agent, "resolved")

    def for_node(self, given: dict[str, str]) -> NodeAgent:
        """Make one node's agent."""
        return NodeAgent(self, self.arguments(given))


def _read(parameter: inspect.Parameter, text: str) -> Parameter:
    """Convert text to the parameter's annotated type, or else to a type like its default's."""
    annotated = _KINDS.get(getattr(parameter.annotation, "__name__", str(parameter.annotation)))
    kinds: list[type]
    if annotated:
        kinds = [annotated]
    elif type(parameter.default) in (bool, float, str, Decimal):
        kinds = [type(parameter.default)]
    else:
        kinds = [int, float] if isinstance(parameter.default, int) else [int, float, str]
    for kind in kinds:
        try:
            value: Parameter = _SWITCH[text.lower()] if kind is bool else kind(text)
        except (ValueError, ArithmeticError, KeyError):
            continue
        return value
    expected = {bool: "on or off", int: "a whole number"}.get(kinds[-1], "a number")
    raise ValueError(f"{parameter.name} is {expected}")


class NodeScheme:
    """One node's scheme. It reports every exception, and lets none reach the node."""

    def __init__(self, binding: SchemeBinding, arguments: dict[str, Parameter]) -> None:
        self.binding = binding
        self._arguments = arguments

    @cached_property
    def _instance(self) -> Scheme:
        return self.binding.scheme(**self._arguments)

    async def route(self, payment: Payment) -> str | None:
        """Return the failure's name, if the scheme gave one."""
        try:
            failure = await self._instance.route(payment)
            if payment._unawaited:
                raise RuntimeError("a request to the payment was never awaited, and so never made")
            if isinstance(failure, Failure):
                return failure.value
            if failure is not None:
                raise TypeError(f"route returns None or a flash_pcn.Failure, not {failure!r}")
            if payment.held > payment.amount:
                raise ValueError(f"the parts held deliver {payment.held}, which is too much")
        except GeneratorExit:
            raise
        except BaseException as error:
            keys = ("sender", "receiver", "amount", "number")
            details = {key: getattr(payment, key) for key in keys}
            place = f"paying {payment.amount} from {payment.sender!r} to {payment.receiver!r}"
            self._report(error, f"{place} (that sender's payment {payment.number})", details)
            return "scheme_error"
        return None

    def steer(
        self, view: View, target: str, amount: Decimal, tag: int, visited: list[Edge]
    ) -> Edge | None:
        """Return the scheme's choice, which must leave this node."""
        try:
            edge = self._instance.steer(view, target, amount, tag, visited)
            if edge is not None and not (isinstance(edge, Edge) and edge.source == view.node):
                raise ValueError(f"steer returns None or an edge from this node, not {edge!r}")
        except BaseException as error:
            self._report(error, f"steering a walk to {target!r} at {view.node!r}", None)
            return None
        return edge

    def warn(self, text: str) -> None:
        """Pass on an oversight that the Rust side has noticed."""
        self.binding.warn_once(text)

    def _report(self, error: BaseException, place: str, payment: dict[str, Any] | None) -> None:
        cause = _describe(error, "A scheme can await only the methods of its payment")
        failure = SchemeError(f"{self.binding.name} failed while {place}: {cause}", payment)
        self.binding.report(failure, error)


class NodeAgent:
    """One node's agent. It reports every exception, and lets none reach the node."""

    def __init__(self, binding: AgentBinding, arguments: dict[str, Parameter]) -> None:
        self.binding = binding
        self._arguments = arguments
        # By their numbers, the parts that `forward` has passed and `resolved` has yet to hear of.
        self._passed: dict[int, HopPart] = {}

    @cached_property
    def _instance(self) -> Agent:
        return self.binding.agent(**self._arguments)

    async def run(self, handle: NodeHandle) -> str | None:
        """Return the cause, if the agent failed."""
        try:
            await self._instance.run(AgentNode(handle))
            handle.check_awaited()
        except GeneratorExit:
            raise
        except BaseException as error:
            return self._report(
                error, handle.name, "An agent can await only the methods of its node"
            )
        return None

    async def forward(self, handle: PartHandle) -> str | None:
        """Return the cause, if the agent failed. A refusal reaches the node through the handle."""
        try:
            part = HopPart(handle)
            passes = part._decide(await self._instance.forward(part))
        except GeneratorExit:
            raise
        except BaseException as error:
            return self._report(error, handle.node, "`forward` can await only its part's methods")
        if passes and self.binding.resolves:
            self._passed[handle.number] = part
        return None

    def resolved(self, handle: PartHandle, settled: bool) -> str | None:
        """Return the cause, if the agent failed."""
        try:
            part = self._passed.pop(handle.number, None) or HopPart(handle)
            part._reopen(handle)
            returned = self._instance.resolved(part, settled)
            if inspect.isawaitable(returned):
                _finish_at_once(returned)
        except BaseException as error:
            return self._report(error, handle.node, _RESOLVED_CANNOT_WAIT)
        return None

    def _report(self, error: BaseException, node: str, what_to_await: str) -> str:
        cause = _describe(error, what_to_await)
        agent = self.binding.name
        message = f"the agent {agent} failed on node {node!r}: {cause}"
        self.binding.report(AgentError(message, node, agent), error)
        return cause


def _finish_at_once(call: Awaitable[None]) -> None:
    """Run an `async def resolved`. If it waits, the exception is raised at that line."""
    steps = call.__await__()
    for _ in steps:
        steps.throw(TypeError(_RESOLVED_CANNOT_WAIT))


def _describe(error: BaseException, what_to_await: str) -> str:
    cause = traceback.format_exception_only(error)[0].strip()
    if isinstance(error, RuntimeError) and "event loop" in cause:
        return f"{cause}. {what_to_await}: no asyncio loop runs it"
    return cause
