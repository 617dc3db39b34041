"""Routing experiments on payment-channel networks.

`simulate` sends payments through a simulated network, `run` through one process per node, and
`compare` repeats either for several schemes. Subclass `Scheme` to route by an idea of your own.
`Client` talks to a network that is up.
"""

from ._client import Client
from ._experiments import compare, run, simulate
from ._native import VERSION, Edge, Graph, Part, Payment, Reply, Round, View
from ._results import Comparison, Result
from ._scheme import Configured, Failure, Scheme
from .errors import Error, InputError, RpcError, RunError, SchemeError

__version__ = VERSION

__all__ = [
    "Client",
    "Comparison",
    "Configured",
    "Edge",
    "Error",
    "Failure",
    "Graph",
    "InputError",
    "Part",
    "Payment",
    "Reply",
    "Result",
    "Round",
    "RpcError",
    "RunError",
    "Scheme",
    "SchemeError",
    "View",
    "compare",
    "run",
    "simulate",
]
