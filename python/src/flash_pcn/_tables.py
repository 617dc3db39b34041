"""Reads result files into DataFrames, with exact amounts and with names as they were given."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from ._native import unescape

if TYPE_CHECKING:
    import pandas

# Every result file has one of these columns.
_KEYS = frozenset(["index", "node", "a", "scheme"])
# Columns are listed without `_ab` and `_ba`.
_TEXT = [
    "sender",
    "receiver",
    "node",
    "a",
    "b",
    "alias_a",
    "alias_b",
    "scheme",
    "refused_at",
    "reason",
    "result",
    "agent",
    "agents",
    "action",
]
_MONEY = [
    "amount",
    "fee",
    "paid",
    "received",
    "forwarded",
    "fees_earned",
    "agent_fees_paid",
    "net_income",
    "carried",
    "balance",
    "base_fee",
    "min",
    "max",
    "success_volume",
    "fees",
]
_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(_TEXT, unescape),
    "path": json.loads,
}


def read(
    content: bytes,
    money: type[Decimal | float],
    dtypes: Mapping[str, str] | None = None,
    categories: Collection[str] = (),
) -> pandas.DataFrame:
    """Read one CSV file. Only an empty cell is missing, so a node may be named `NA`.

    Amounts get the type `money`. `dtypes` is for columns whose type pandas could not tell from
    their cells, which may be empty. `categories` are the swept names whose values are text.
    """
    import pandas

    # A spreadsheet may have saved it again, with a byte-order mark, quotes or other line ends.
    header = list(pandas.read_csv(io.BytesIO(content), nrows=0).columns)
    if _KEYS.isdisjoint(header) or any(name != name.strip() for name in header):
        raise ValueError(
            f"line 1 is not a result's header, with only commas between names: {header}"
        )
    readers: dict[str, Callable[[str], object]] = {}
    float_columns = {}
    swept = {f"swept_{name}" if f"swept_{name}" in header else name for name in categories}
    for name in header:
        kind = name.removesuffix("_ab").removesuffix("_ba")
        if name in swept:
            readers[name] = unescape
        elif kind in _READERS:
            readers[name] = _READERS[kind]
        elif kind in _MONEY and money is Decimal:
            readers[name] = Decimal
        elif kind in _MONEY:
            float_columns[name] = "float64"
    table = pandas.read_csv(
        io.BytesIO(content),
        dtype={**dict.fromkeys(readers, "str"), **float_columns, **(dtypes or {})},
        keep_default_na=False,
        na_values=[""],
    )
    for name, reader in readers.items():
        try:
            table[name] = table[name].map(reader, na_action="ignore")
        except (ValueError, ArithmeticError):
            _raise_for_bad_cell(table[name], reader)
            raise
    return table


def _raise_for_bad_cell(column: pandas.Series[str], reader: Callable[[str], object]) -> None:
    """Say which cell a reader fails on. To track that for every cell would slow the reading."""
    for line, (cell, is_missing) in enumerate(zip(column, column.isna(), strict=True), start=2):
        try:
            if not is_missing:
                reader(cell)
        except (ValueError, ArithmeticError) as error:
            raise ValueError(f"line {line}: {cell!r} is not a valid {column.name}") from error
