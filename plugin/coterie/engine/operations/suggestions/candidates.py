"""The routes along which a label's nodes could be joined, and how promising each is.

A route is direct, or leads to what the nodes share, perhaps through something of their own, such as
an order. It promises more the more nodes it links, and the more data stands behind it. Those who
act come before the things acted on.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from coterie.store.survey import Hop

_ONE = 1.05  # a fan-out up to this means one each


class Candidate(NamedTuple):
    promise: float
    hops: tuple[Hop, ...]


def find_candidates(hops: dict[str, list[Hop]], counts: dict[str, int]) -> Iterator[Candidate]:
    def holders(hop: Hop) -> float:
        """How many of the hop's own nodes a node at its other end has."""
        return _links(hop, counts) / max(_back(hop, hops).share * counts.get(hop.other, 1), 1)

    for label, own in hops.items():
        acts = all(hop.outgoing or hop.other == label for hop in own)
        for hop in _one_for_each_type(own):
            promise = math.sqrt(hop.share) * (1.5 if hop.outgoing else 1) * (1.3 if acts else 1)
            if hop.other == label:
                yield Candidate(2 * promise * math.log1p(_links(hop, counts)), (hop,))
                continue
            onward = _one_for_each_type(hops.get(hop.other, []))
            through = [(hop, last) for last in onward if last.other not in (label, hop.other)]
            for route in [(hop,)] if holders(hop) > _ONE else through:
                if holders(route[-1]) > _ONE:
                    # Where each node has one end, the graph is only separate cliques.
                    overlaps = math.prod(each.fan_out for each in route) > _ONE
                    weight = math.log1p(_links(route[-1], counts)) * (1 if overlaps else 0.4)
                    yield Candidate(promise * weight, route)


def _one_for_each_type(hops: list[Hop]) -> list[Hop]:
    return list({hop.type: hop for hop in sorted(hops, key=lambda hop: hop.share)}.values())


def _links(hop: Hop, counts: dict[str, int]) -> float:
    return hop.share * hop.fan_out * counts[hop.label]


def _back(hop: Hop, hops: dict[str, list[Hop]]) -> Hop:
    """The same relationships from their other end. If its sample missed them, they are rare."""
    turned = (
        each
        for each in hops.get(hop.other, [])
        if each.type == hop.type and each.outgoing != hop.outgoing
    )
    return max(turned, key=lambda each: each.share, default=hop._replace(share=0))
