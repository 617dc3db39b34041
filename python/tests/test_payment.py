"""What a scheme can see and do, against known answers."""

import itertools
import random
from decimal import Decimal

import networkx
import numpy
import pytest
from conftest import paying, simulate_with

import flash_pcn as flash


@pytest.mark.parametrize("seed", range(3))
def test_searches_agree_with_networkx(seed):
    graph = networkx.connected_watts_strogatz_graph(25, 4, 0.4, seed=seed)
    graph = networkx.relabel_nodes(graph, {n: {0: "a", 12: "d"}.get(n, str(n)) for n in graph})
    networkx.set_edge_attributes(graph, 100, "capacity")
    draw = random.Random(seed)
    weights = {ends: draw.randint(0, 9) for ends in graph.to_directed().edges}
    cheapest = networkx.dijkstra_path_length(graph, "a", "d", lambda u, v, _: weights[u, v])
    shortest = itertools.islice(networkx.shortest_simple_paths(graph, "a", "d"), 6)

    async def route(payment):
        by_edge = {edge: weights[edge.source, edge.target] for edge in payment.graph.edges()}
        by_index = numpy.array([by_edge[e] for e in sorted(by_edge, key=lambda e: e.index)])
        for table in (by_edge, by_edge.get, by_index):
            assert sum(map(by_edge.get, payment.cheapest_path(table))) == cheapest
        assert list(map(len, payment.shortest_paths(6))) == [len(path) - 1 for path in shortest]
        assert payment.shortest_path(avoid=graph["d"]) is None or "a" in graph["d"]
        assert payment.shortest_path(amount=51) is None
        await payment.commit(payment.shortest_path(), 1)

    assert simulate_with(route, graph, 1).summary["succeeded"] == 1


def test_a_scheme_sees_only_its_own_balances(diamond):
    async def route(payment):
        known = {(e.source, e.target): payment.balance(e) for e in payment.graph.edges()}
        assert {ends for ends, balance in known.items() if balance is not None} == {
            ("a", "b"),
            ("a", "c"),
        }
        public = payment.graph.to_networkx()
        assert not any("balance" in data for *_, data in public.edges(data=True))
        reply = await payment.probe(["a", "b", "d"])
        assert (reply.cause, reply.balances) == ("no_probes", [])
        return flash.Failure.NO_ROUTE

    assert list(simulate_with(route, diamond, 1, rules="lightning").payments.reason) == ["no_route"]


def test_a_split_fills_the_free_path_first(diamond):
    async def route(payment):
        paths = payment.disjoint_paths(2)
        before = payment.now
        replies = await payment.probe_all(paths)
        assert payment.now > before
        room = {e: b for r in replies for e, b in zip(r.path, r.balances, strict=True)}
        assert all(await payment.commit_all(payment.split(paths, room)))

    parts = simulate_with(route, diamond, 70, latency="5").parts
    assert {"".join(row.path): (row.amount, row.fee) for row in parts.itertuples()} == {
        "aced": (50, 0),
        "abd": (20, Decimal("0.2")),
    }


def test_a_refusal_names_its_edge_and_held_parts_can_be_released(diamond):
    diamond["b"]["d"]["capacity"] = 20

    async def route(payment):
        short, long = payment.disjoint_paths(2)
        refused, held = await payment.together(payment.commit(short, 11), payment.commit(long, 4))
        assert (refused.ok, refused.edge, held.ok) == (False, short[1], True)
        assert payment.remaining == 11
        await payment.release_all()
        await payment.commit(long, payment.remaining)

    assert list(simulate_with(route, diamond, 15).parts.amount) == [15]


def test_each_hop_steers_a_walk(diamond):
    class Onward(flash.Scheme):
        async def route(self, payment):
            reply = await payment.walk(payment.graph.between("a", "c")[0], payment.amount)
            await payment.commit(reply.path, payment.amount)

        def steer(self, view, target, amount, tag, visited):
            return next(e for e in view.graph.edges(view.node) if e != visited[-1].reverse)

    for engine in (flash.simulate, flash.run):
        assert engine(diamond, payments=paying(5), scheme=Onward).parts.path[0] == list("aced")


def test_each_node_has_its_own_instance_with_typed_parameters(diamond):
    made = []

    class Counts(flash.Scheme):
        def __init__(self, share: Decimal, eager=False, depth=2):
            made.append((share, eager, depth))

        async def route(self, payment):
            pass

    payments = paying(1, 1, 1, sender=["a", "b", "a"])
    flash.simulate(diamond, payments=payments, scheme=Counts.using(share=0.1, eager=True))
    assert made == [(Decimal("0.1"), True, 2)] * 2
