"""Conversions to and from NetworkX."""

from __future__ import annotations

import json
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ._base_errors import InputError
from ._native import Graph

if TYPE_CHECKING:
    import networkx
    import pandas

_TERMS = ("base_fee", "fee_ppm", "min", "max", "enabled", "timelock")


def to_json(graph: networkx.Graph[Any]) -> str:
    """Write a graph in the node-link form that the engine reads, one edge per line."""
    if len(set(map(str, graph))) < len(graph):
        raise InputError("nodes are named by their text, and two of the graph's have the same")
    nodes = [{**_attributes(data), "id": str(node)} for node, data in graph.nodes(data=True)]
    edges = [
        {**_attributes(data), "source": str(source), "target": str(target)}
        for source, target, data in graph.edges(data=True)
    ]
    head = {"directed": graph.is_directed(), "graph": _attributes(graph.graph), "nodes": nodes}
    lines = ",\n".join(map(json.dumps, edges))
    return f'{json.dumps(head)[:-1]}, "links": [\n{lines}]}}'


def _attributes(data: Mapping[Any, object]) -> dict[str, object]:
    """Keep a number as its text, since a JSON writer knows neither `Decimal` nor NumPy's types."""
    return {str(key): str(value) for key, value in data.items() if value is not None}


def of_public_graph(graph: Graph) -> networkx.MultiDiGraph[str]:
    """Convert what a scheme sees."""
    import networkx

    converted: networkx.MultiDiGraph[str] = networkx.MultiDiGraph()
    converted.add_nodes_from(graph.nodes)
    for edge in graph.edges():
        terms = {term: getattr(edge, term) for term in ("capacity", *_TERMS)}
        converted.add_edge(edge.source, edge.target, key=edge, **terms)
    return converted


def of_results(
    balances: pandas.DataFrame,
    channels: pandas.DataFrame,
    nodes: pandas.DataFrame,
    unit: str | None,
    money: type[Decimal | float],
) -> networkx.MultiDiGraph[str]:
    """Convert the network at the end of a run."""
    import networkx

    graph: networkx.MultiDiGraph[str] = networkx.MultiDiGraph(unit=unit or "plain")
    for node in _records(nodes):
        graph.add_node(node.pop("node"), **node)
    # A row with no second end only names a node.
    rows = [row for row in _records(balances) if "b" in row]
    for row, traffic in zip(rows, _records(channels), strict=True):
        row |= traffic
        shared = {"channel_id": row["channel"], "capacity": row["balance_ab"] + row["balance_ba"]}
        shared |= {"latency_ms": row["latency_ms"]} if "latency_ms" in row else {}
        for source, target in ("ab", "ba"):
            suffix = f"_{source}{target}"
            own = {"base_fee": money(0), "fee_ppm": 0}
            own |= {k.removesuffix(suffix): v for k, v in row.items() if k.endswith(suffix)}
            graph.add_edge(row[source], row[target], key=row["channel"], **shared, **own)
            if f"alias_{source}" in row:
                graph.nodes[row[source]]["alias"] = row[f"alias_{source}"]
    return graph


def _records(table: pandas.DataFrame) -> list[dict[str, Any]]:
    """Return each row without its empty cells."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{str(key): value for key, value in row.items() if value is not None} for row in rows]
