"""The class that a routing scheme extends."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from decimal import Decimal
from typing import ClassVar, NamedTuple

from ._native import Edge, Payment, View

Parameter = bool | int | float | str | Decimal


class Failure(enum.Enum):
    """Why a scheme gave up. The values are the reasons in a result's `payments`."""

    NO_ROUTE = "no_route"
    LIQUIDITY = "insufficient_liquidity"
    FEE_LIMIT = "fee_limit"
    PART_LIMIT = "part_limit"


class Scheme(ABC):
    """One node's way of choosing paths.

    Each node that needs one gets an instance of its own, so keep what it learns in `self`. The
    arguments of `__init__` are the scheme's parameters: see `using`.
    """

    name: ClassVar[str | None] = None
    """Its name in the results, if that is not the name of the class."""

    needs_probes: ClassVar[bool] = False
    """Set this to have the scheme refused under Lightning's rules, which allow no probes."""

    @abstractmethod
    async def route(self, payment: Payment) -> Failure | None:
        """Send parts until those that are held add up to the payment's amount.

        When this returns, the node confirms the held parts if nothing remains, and reverses all
        others. Under `bolt` it confirms as soon as the whole amount has arrived. Return a `Failure`
        to give up with that reason. Await only the methods of `payment`.
        """

    def steer(
        self, view: View, target: str, amount: Decimal, tag: int, visited: list[Edge]
    ) -> Edge | None:
        """Choose the edge by which another node's walk goes on from here, or None to end it.

        A scheme that does not override this has its walks forwarded as SpeedyMurmurs requires.
        """
        raise NotImplementedError

    @classmethod
    def using(cls, **parameters: Parameter) -> Configured:
        """Return this scheme with arguments for its `__init__`, to give wherever a class is taken.

        It is named `Name:key=value` in the results, as on the command line.
        """
        return Configured(cls, parameters)


class Configured(NamedTuple):
    """A scheme with parameters, as `Scheme.using` makes it."""

    scheme: type[Scheme]
    parameters: dict[str, Parameter]
