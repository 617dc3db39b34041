"""The control API's JSON, as it is written for a node and read from one."""

from __future__ import annotations

import json
import operator
from collections.abc import Generator, Iterable, Mapping
from decimal import Decimal
from typing import Any

from ._base_errors import InputError

Number = int | float | str | Decimal
Record = dict[str, Any]

_MONEY = frozenset(
    [
        "amount",
        "amount_held_up",
        "balance",
        "base_fee",
        "capacity",
        "fee",
        "funded",
        "held",
        "hop_amounts",
        "max",
        "min",
        "peer_final_balance",
        "threshold",
        "totals",
    ]
)


def encode(params: Mapping[str, object]) -> str:
    """Write the parameters that are not None."""
    given = {key: value for key, value in params.items() if value is not None}
    # A learning loop's whole numbers are often NumPy's.
    return json.dumps(given, default=operator.index)


def decode(answer: str, *, is_money: bool = False) -> Any:
    """Read a result, with its amounts as `Decimal`. With `is_money`, it has nothing else."""
    return _with_decimals(json.loads(answer), is_money)


class Answer:
    """Awaiting it hands control to the node, which sends back the result of a handle's request."""

    def __init__(self, handle: object) -> None:
        self._handle = handle

    def __await__(self) -> Generator[object, str, Any]:
        return decode((yield self._handle))


def text(amount: Number | None) -> str | None:
    """Write an amount that may be left out."""
    return None if amount is None else str(amount)


def names(via: Iterable[str | int] | None) -> list[str] | None:
    """Write a route that may be left out."""
    if via is None:
        return None
    if isinstance(via, str):
        raise InputError(f"via is a list of nodes, such as [{via!r}]")
    return [str(node) for node in via]


def circle(out: int | str, in_: int | str) -> dict[str, str]:
    """Write the ids of a circle's channels so that neither can be taken for a peer's name."""
    ids = {"out": str(out), "in": str(in_)}
    for id in ids.values():
        if not id.isdecimal():
            raise InputError(f'give a channel by its id, as in channel["id"], and not as {id!r}')
    return {key: f"channel:{id}" for key, id in ids.items()}


def _with_decimals(value: Any, is_money: bool) -> Any:
    if isinstance(value, dict):
        return {k: _with_decimals(each, is_money or k in _MONEY) for k, each in value.items()}
    if isinstance(value, list):
        return [_with_decimals(each, is_money) for each in value]
    return Decimal(value) if is_money and isinstance(value, str) else value
