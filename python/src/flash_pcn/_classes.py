"""Checks that a user's class can be a scheme or an agent, and gives its name."""

from __future__ import annotations

import inspect

from ._agent import Agent
from ._scheme import Scheme
from .errors import InputError

UserClass = type[Scheme] | type[Agent]


def name_of(cls: UserClass) -> str:
    """Return a class's name in the results. A subclass does not inherit `name`."""
    return str(vars(cls).get("name") or cls.__name__.lstrip("_"))


def check_scheme(scheme: object) -> type[Scheme]:
    """Return `scheme` if it is a class that can route."""
    _refuse_instance(scheme)
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme)):
        raise InputError(f"a scheme is a name or a subclass of flash_pcn.Scheme, not {scheme!r}")
    if inspect.isabstract(scheme) or not inspect.iscoroutinefunction(scheme.route):
        raise InputError(f"{scheme.__name__} needs a method `async def route(self, payment)`")
    return scheme


def check_agent(agent: object) -> type[Agent]:
    """Return `agent` if it is a class that a node can run."""
    _refuse_instance(agent)
    if not (isinstance(agent, type) and issubclass(agent, Agent)):
        raise InputError(f"an agent is a name or a subclass of flash_pcn.Agent, not {agent!r}")
    name = agent.__name__
    if not any(defines(agent, method) for method in ("run", "forward", "resolved")):
        raise InputError(
            f"{name} needs a method `async def run`, `async def forward` or `resolved`"
        )
    for method, argument in (("run", "node"), ("forward", "part")):
        if not inspect.iscoroutinefunction(getattr(agent, method)):
            raise InputError(
                f"{name} must define `{method}` as `async def {method}(self, {argument})`"
            )
    if "on" in inspect.signature(agent).parameters:
        raise InputError(f"{name} cannot have a parameter `on`, since that chooses its nodes")
    if issubclass(agent, Scheme):
        raise InputError(f"{name} cannot be both a scheme and an agent")
    return agent


def defines(agent: type[Agent], method: str) -> bool:
    """Return whether an agent has a method of its own in place of `Agent`'s, which does nothing."""
    return getattr(agent, method) is not getattr(Agent, method)


def check_class(cls: object) -> UserClass:
    """Return `cls` if it is a scheme or an agent."""
    if isinstance(cls, type) and issubclass(cls, Agent):
        return check_agent(cls)
    return check_scheme(cls)


def _refuse_instance(value: object) -> None:
    if isinstance(value, Scheme | Agent):
        name = type(value).__name__
        raise InputError(
            f"each node makes its own instance, so give the class {name}, or {name}.using(...)"
        )
