"""Routing experiments on payment-channel networks.

`simulate` sends payments through a simulated network, `run` through one process per node, and
`compare` repeats either for several schemes. Subclass `Scheme` to route by an idea of your own,
and `Agent` to have nodes act by themselves. `Client` talks to a network that is up, and
`Simulation` offers the same calls on a simulated one. `load` reads saved results.
"""

from ._agent import Agent, AgentNode, ConfiguredAgent, HeldPart
from ._client import Client
from ._experiments import compare, run, simulate
from ._hop import HopPart, Refusal
from ._native import VERSION, Edge, Graph, Part, Payment, Reply, Round, View
from ._results import Comparison, Result, load
from ._scheme import Configured, Failure, Scheme
from ._simulation import SimulatedNode, Simulation
from .errors import AgentError, Error, InputError, RpcError, RunError, SchemeError

__version__ = VERSION

__all__ = [
    "Agent",
    "AgentError",
    "AgentNode",
    "Client",
    "Comparison",
    "Configured",
    "ConfiguredAgent",
    "Edge",
    "Error",
    "Failure",
    "Graph",
    "HeldPart",
    "HopPart",
    "InputError",
    "Part",
    "Payment",
    "Refusal",
    "Reply",
    "Result",
    "Round",
    "RpcError",
    "RunError",
    "Scheme",
    "SchemeError",
    "SimulatedNode",
    "Simulation",
    "View",
    "compare",
    "load",
    "run",
    "simulate",
]
