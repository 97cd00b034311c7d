"""A pattern's pairs after a change to its steps, from the rows of the nodes that reach it.

The result equals `structures/join.py`'s. With `top`, a pair is kept if either end counts it among
its strongest. So a node's strongest candidates are also the strongest of its kept pairs, and
nothing but those pairs has to be stored.
"""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.algorithms.live.links.table import Link, LinkRows, LinkTable, Numbers, other_ends
from coterie.algorithms.live.links.walks import Walker, as_ids
from coterie.algorithms.runtime.work import spans
from coterie.algorithms.structures.arrays import Flags, Floats, Int64s
from coterie.algorithms.structures.product import STRENGTHS, Cut

Ranks = Callable[[Int64s], np.ndarray]  # numbers that order ids as their keys do

_NODES_PER_CHUNK = 4096
_LEAST_EFFORT = 50_000
_EFFORT_PER_LINK = 4  # about where joining everything in a kernel becomes faster


class Pattern(NamedTuple):
    cut: Cut
    shared: bool
    undirected: bool
    reads_both_ways: bool
    max_holders: int | None = None


class _Sides(NamedTuple):
    """Pairs as some nodes see them."""

    nodes: Int64s
    others: Int64s
    strengths: Floats
    leaves: Flags  # whether the node is the pair's source

    def only(self, chosen: np.ndarray) -> "_Sides":
        return _Sides._make(column[chosen] for column in self)

    def links(self) -> list[Link]:
        sources = np.where(self.leaves, self.nodes, self.others)
        targets = self.nodes + self.others - sources
        return list(zip(sources.tolist(), targets.tolist(), strict=True))

    def by_link(self) -> dict[Link, float]:
        return dict(zip(self.links(), self.strengths.tolist(), strict=True))


class Rejoiner:
    """`pairs` has one number, the strength. An undirected pair leads from its smaller id."""

    def __init__(
        self, pattern: Pattern, steps: Sequence[LinkTable], pairs: LinkTable, ids: Int64s
    ) -> None:
        """`ids` are those of the projected nodes."""
        self._pattern, self._steps, self.pairs = pattern, steps, pairs
        self._walker = Walker(2**62)
        route, found = [step.leaving for step in steps], [(ids[:0], ids[:0])]
        for start, stop in spans(len(ids) if pattern.shared else 0, _NODES_PER_CHUNK):
            found.append(self._walker.walks(route, ids[start:stop])[:2])
        self._holds = LinkTable(*map(np.concatenate, zip(*found, strict=True)))

    @property
    def nbytes(self) -> int:
        return self._holds.nbytes + self.pairs.nbytes

    def changes(
        self, changed: Sequence[Collection[Link]], rekeyed: Collection[int], ranks: Ranks
    ) -> dict[Link, Numbers]:
        """What to put in `pairs`, after these links of each step and these nodes' keys changed.

        Raises `TooFarError`, and is then of no more use, when joining everything is cheaper.
        """
        links = sum(table.count for table in (*self._steps, self.pairs))
        self._walker = Walker(_LEAST_EFFORT + _EFFORT_PER_LINK * links)
        nodes = self._walker.origins(self._steps, changed)
        if self._pattern.shared:
            nodes = self._renew_holds(nodes)
        if self._pattern.cut.top:
            nodes = self._with_partners(np.union1d(nodes, as_ids(rekeyed)), rekeyed)
        old, new = self._kept(nodes), self._candidates(nodes)
        if self._pattern.cut.top:
            theirs = self._strongest(self._kept(np.setdiff1d(old.others, nodes)), ranks)
            new = _united([self._strongest(new, ranks), theirs.only(np.isin(theirs.others, nodes))])
        before, after = old.by_link(), new.by_link()
        gone: dict[Link, Numbers] = {link: [] for link in before.keys() - after.keys()}
        return gone | {link: [[strength]] for link, strength in after.items() - before.items()}

    def _renew_holds(self, nodes: Int64s) -> Int64s:
        """Returns the nodes whose ends differ now, not counting those with too many holders."""
        holds, limit = self._holds, self._pattern.max_holders
        places, cells = self._walker.gather(holds.leaving, nodes)
        before = set(zip(nodes[places].tolist(), other_ends(cells).tolist(), strict=True))
        holders, ends, _ = self._walker.walks([step.leaving for step in self._steps], nodes)
        after = set(zip(holders.tolist(), ends.tolist(), strict=True))
        differing = before ^ after
        ends = as_ids(end for _, end in differing)
        counts = holds.entering.degrees(ends)
        holds.replace({link: [[]] if link in after else [] for link in differing})
        nodes = as_ids(holder for holder, _ in differing)
        if limit is None:
            return nodes
        crossed = ends[(counts > limit) != (holds.entering.degrees(ends) > limit)]
        return np.union1d(nodes, other_ends(self._walker.gather(holds.entering, crossed)[1]))

    def _with_partners(self, nodes: Int64s, rekeyed: Collection[int]) -> Int64s:
        """And the nodes whose strongest pairs may change with theirs. Keys break ties."""
        old, new = self._kept(nodes), self._candidates(nodes)
        before, after = old.by_link(), new.by_link()
        differs = np.array([after.get(link) != before[link] for link in old.links()], np.bool_)
        losers = old.others[differs | np.isin(old.nodes, as_ids(rekeyed))]
        partners, places = np.unique(new.others, return_inverse=True)
        offered = np.zeros(len(partners))
        np.maximum.at(offered, places, new.strengths)
        theirs = self._kept(partners)
        places = partners.searchsorted(theirs.nodes)
        stronger = np.bincount(places[theirs.strengths > offered[places]], minlength=len(partners))
        return as_ids(np.concatenate([nodes, losers, partners[stronger < self._pattern.cut.top]]))

    def _kept(self, nodes: Int64s) -> _Sides:
        sides = []
        for rows, leaves in ((self.pairs.leaving, True), (self.pairs.entering, False)):
            places, cells = self._walker.gather(rows, nodes)
            is_source = np.full(len(places), leaves)
            sides.append(_Sides(nodes[places], other_ends(cells), cells[:, 1], is_source))
        return _united(sides)

    def _candidates(self, nodes: Int64s) -> _Sides:
        """These nodes' pairs before `top` cuts them."""
        pattern, cut = self._pattern, self._pattern.cut
        found = self._shared(nodes) if pattern.shared else self._paths(nodes)
        found = found.only((found.nodes != found.others) & (found.strengths >= cut.min_count))
        if cut.strength:
            common = found.strengths
            own, others = map(self._end_counts, (found.nodes, found.others))
            found = found._replace(
                strengths=common / (own + others - common)
                if STRENGTHS[cut.strength] == "jaccard"
                else np.sqrt(common * common / (own * others))
            )
        return found.only(found.strengths >= cut.min_strength)

    def _paths(self, nodes: Int64s) -> _Sides:
        routes: list[list[LinkRows]] = [[step.leaving for step in self._steps]]
        if not self._pattern.reads_both_ways:
            routes.append([step.entering for step in reversed(self._steps)])
        found = [self._walker.walks(route, nodes) for route in routes]
        if self._pattern.undirected:
            return _undirected(
                *self._walker.added_up(*map(np.concatenate, zip(*found, strict=True)))
            )
        ways = zip(found, (True, False), strict=True)
        return _united([_Sides(*each, np.full(len(each[0]), leaves)) for each, leaves in ways])

    def _shared(self, nodes: Int64s) -> _Sides:
        holders, ends = self._ends(nodes)
        places, cells = self._walker.gather(self._holds.entering, ends)
        found = holders[places], other_ends(cells), np.ones(len(places))
        return _undirected(*self._walker.added_up(*found))

    def _ends(self, nodes: Int64s) -> tuple[Int64s, Int64s]:
        places, cells = self._walker.gather(self._holds.leaving, nodes)
        holders, ends = nodes[places], other_ends(cells)
        if self._pattern.max_holders is None:
            return holders, ends
        counted = self._holds.entering.degrees(ends) <= self._pattern.max_holders
        return holders[counted], ends[counted]

    def _end_counts(self, nodes: Int64s) -> Int64s:
        distinct, places = np.unique(nodes, return_inverse=True)
        if self._pattern.max_holders is None:
            return self._holds.leaving.degrees(distinct)[places]
        holders = distinct.searchsorted(self._ends(distinct)[0])
        return np.bincount(holders, minlength=len(distinct))[places]

    def _strongest(self, sides: _Sides, ranks: Ranks) -> _Sides:
        top = self._pattern.cut.top
        sides = sides.only(np.argsort(sides.nodes, kind="stable"))
        # Sorting is the cost, so first drop from each long row what cannot even tie.
        may_stay = np.ones(len(sides.nodes), np.bool_)
        bounds = np.flatnonzero(np.diff(sides.nodes, prepend=-1, append=-1))
        for start, stop in pairwise(bounds.tolist()):
            if stop - start > 8 * top:
                strengths = sides.strengths[start:stop]
                may_stay[start:stop] = strengths >= np.partition(strengths, -top)[-top]
        sides = sides.only(may_stay)
        others, places = np.unique(sides.others, return_inverse=True)
        by = ~sides.leaves, ranks(others)[places], -sides.strengths, sides.nodes
        sides = sides.only(np.lexsort(by))
        return sides.only(np.arange(len(places)) - sides.nodes.searchsorted(sides.nodes) < top)


def _undirected(nodes: Int64s, others: Int64s, counts: Floats) -> _Sides:
    return _Sides(nodes, others, counts, nodes < others)


def _united(parts: Sequence[_Sides]) -> _Sides:
    return _Sides._make(map(np.concatenate, zip(*parts, strict=True)))
