"""Schemes that several tests use."""

import flash_pcn as flash


class Shortest(flash.Scheme):
    """The built-in `shortest-path`, for networks whose channels set no limits on a part."""

    async def route(self, payment):
        path = payment.shortest_path()
        if path is None:
            return flash.Failure.NO_ROUTE
        await payment.commit(path, payment.amount)


class Random(flash.Scheme):
    """Uses the seed, probes and parallel commits."""

    def __init__(self, paths: int = 3):
        self.paths = paths

    async def route(self, payment):
        paths = payment.disjoint_paths(payment.rng.randint(1, self.paths))
        room = {}
        for reply in await payment.probe_all(paths):
            room.update(zip(reply.path, reply.balances, strict=reply.ok))
        await payment.commit_all(payment.split(paths, room) or [])


class Eager(flash.Scheme):
    async def route(self, payment):
        paths = payment.shortest_paths(8)
        while payment.remaining:
            while payment.unsent and paths:
                payment.dispatch(paths.pop(0), min(payment.unsent, payment.amount / 2))
            if payment.unsent:
                return
            await payment.next_reply()


class BreaksOnThirteen(flash.Scheme):
    async def route(self, payment):
        await payment.commit(payment.shortest_path(), payment.amount)
        if payment.amount == 13:
            raise KeyError("unlucky")


class Flat(flash.Agent):
    """Sets one rate on all of its node's channels."""

    def __init__(self, ppm: int = 100):
        self.ppm = ppm

    async def run(self, node):
        for channel in node.channels():
            await node.set_fee(channel["id"], ppm=self.ppm)


class Broken(flash.Agent):
    async def run(self, node):
        await node.sleep(0.01)
        await node.sleep(1 / 0)
