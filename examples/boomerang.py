"""Boomerang (Bagaria, Neu and Tse, 2020): send spare parts, and keep the first to arrive.

    python -m flash_pcn sim --scheme examples/boomerang.py:Boomerang:needed=4:spare=4

It runs under the rules `flash` and `lightning`. The rules `bolt` allow no spare parts.
"""

from itertools import cycle, islice

import flash_pcn as flash


class Boomerang(flash.Scheme):
    def __init__(self, needed: int = 4, spare: int = 4) -> None:
        self.needed = needed
        self.spare = spare

    async def route(self, payment: flash.Payment) -> flash.Failure | None:
        count = self.needed + self.spare
        share = payment.amount / self.needed
        paths = payment.disjoint_paths(count, amount=share)
        if not paths:
            return None
        parts = [payment.dispatch(path, share) for path in islice(cycle(paths), count)]

        while payment.remaining >= parts[0].amount:
            reply = await payment.next_reply()
            if reply is None:
                return flash.Failure.LIQUIDITY
            if reply.ok and 0 < payment.remaining < parts[0].amount:
                # The shares were rounded down. The rest takes a path that has proved quick.
                await payment.commit(reply.path, payment.remaining)
        return None  # The node confirms the parts that are held, and cancels the others.
