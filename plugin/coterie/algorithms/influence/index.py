"""The sample index: a stock for each of a query's three independent pools."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.diffusion.reverse_reachable import scratch_bytes
from coterie.algorithms.influence.pool import MEMBER_BYTES, SAMPLE_BYTES, Pool
from coterie.algorithms.influence.stock import (
    MOST_GROWTH,
    Addition,
    PackedStock,
    Stock,
    check_stock,
    empty_stock,
    packed_stock,
)
from coterie.algorithms.runtime.randomness import substream
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Int32s
from coterie.algorithms.structures.graph import Graph

# Adding passes over all nodes, so fewer members for each than this are left to be drawn again.
_WORTH_ADDING = 1 / 32
_ADDING_BYTES = 32  # for each node
_DEFAULT_STOCK = 2**17
_PILOT_SAMPLES = 256
_REMEDY = "Lower samplesPerNode, or raise memoryLimit or the worker's --memory."


class SampleIndex(NamedTuple):
    choosing: PackedStock
    bounding: PackedStock
    reporting: PackedStock


Stocks = SampleIndex | Sequence[Stock]  # as built, or as queries have added to them


def empty_index(node_count: int) -> SampleIndex:
    return SampleIndex(*[empty_stock(node_count)] * 3)


def index_bytes(index: Stocks) -> int:
    return sum(stock.nbytes for stock in index)


def open_pools(
    cascade: Cascade, targets: Int32s, seed: int, index: Stocks, allowed: Flags | None = None
) -> list[Pool]:
    """Empty pools on `index`, which must come from the same cascade and seed."""
    parent = np.uint64(seed % 2**64)
    stocks = map(Stock.of, index) if isinstance(index, SampleIndex) else index
    return [
        Pool(cascade, targets, np.uint64(substream(parent, number)), stock, allowed)
        for number, stock in enumerate(stocks)
    ]


def restocked(pools: Sequence[Pool], work: Work) -> list[Stock] | None:
    """The pools' stocks with what they drew, in at most half of the memory. None for no change."""
    free = (work.memory_limit - index_bytes([pool.stock for pool in pools])) // 2
    adding = [pool for pool in pools if _may_add(pool, free)]
    working = sum(pool.nbytes for pool in pools)
    working += sum(2 * _drawn_bytes(pool) + _ADDING_BYTES * pool.node_count for pool in adding)
    if not adding or not work.allows(working):  # the query has its answer either way
        return None
    granted = {}  # each addition, with the most bytes of new arrays
    for pool, addition in zip(adding, list(work.map(_plan, None, adding)), strict=True):
        added = _drawn_bytes(pool)
        least = pool.stock.nbytes + added
        spare = min((free - added) // len(pools), work.memory_limit - working - least)
        most = least + min((MOST_GROWTH - 1) * least, spare)
        if addition.has_room:
            granted[pool] = addition, 0
        elif spare >= 0 and work.allows(working + most):
            granted[pool] = addition, most
            working, free = working + most, free - (most - pool.stock.nbytes)
    stocks = dict(zip(granted, work.map(_make, None, list(granted.values())), strict=True))
    return [stocks.get(pool, pool.stock) for pool in pools] if stocks else None


def default_samples_per_node(node_count: int) -> int:
    """About what a query with the default options needs."""
    return min(math.ceil(_DEFAULT_STOCK / max(node_count, 1)), 100)


def build_index(cascade: Cascade, samples_per_node: int, seed: int, work: Work) -> SampleIndex:
    node_count = len(cascade.offsets) - 1
    fixed = work.threads * scratch_bytes(node_count)
    least = 3 * node_count * samples_per_node * (8 + MEMBER_BYTES)
    work.require(fixed + 3 * least, "the influence index", _REMEDY)
    pools = _pools_of_all(cascade, seed)
    stocks: list[PackedStock] = []
    while pools:
        work.stage("drawing samples", 1 / 3)
        stocks.append(_fill(pools.pop(0), samples_per_node, fixed, work))
        fixed += stocks[-1].nbytes
    return SampleIndex(*stocks)


def estimate_index(cascade: Cascade, samples_per_node: int, work: Work) -> tuple[int, int]:
    """The least and most bytes of a build, from the sizes of a few hundred samples."""
    node_count = len(cascade.offsets) - 1
    pilot = _pools_of_all(cascade, 0)[0]
    pilot.grow(_PILOT_SAMPLES / max(node_count, 1), work, lambda: None)
    fixed = work.threads * scratch_bytes(node_count) + 40 * node_count

    def peak(mean_size: float) -> int:
        members = MEMBER_BYTES * mean_size
        each = 2 * (8 + members) + 3 * (SAMPLE_BYTES + members)
        return int(node_count * samples_per_node * each)

    # Sizes have a heavy tail, which a small pilot tends to miss.
    return peak(pilot.mean_size) // 2, fixed + peak(3 * pilot.mean_size)


def check_index(index: SampleIndex, graph: Graph) -> None:
    for stock in index:
        check_stock(stock, graph.node_count)


def _pools_of_all(cascade: Cascade, seed: int) -> list[Pool]:
    node_count = len(cascade.offsets) - 1
    return open_pools(cascade, np.arange(node_count, dtype=np.int32), seed, empty_index(node_count))


def _fill(pool: Pool, samples_per_node: int, held: int, work: Work) -> PackedStock:
    def check_memory() -> None:
        work.require(held + 3 * pool.nbytes, "the influence index", _REMEDY)

    pool.grow(float(samples_per_node), work, check_memory)
    return packed_stock(pool.node_count, pool.drawn)


def _may_add(pool: Pool, free: int) -> bool:
    rows, members = sum(len(batch.starts) for batch in pool.drawn), _drawn_members(pool)
    may_fit = _drawn_bytes(pool) <= free or pool.stock.fits(rows, members)
    return may_fit and members > _WORTH_ADDING * pool.node_count


def _drawn_members(pool: Pool) -> int:
    return sum(len(batch.samples.items) for batch in pool.drawn)


def _drawn_bytes(pool: Pool) -> int:
    return MEMBER_BYTES * _drawn_members(pool) + sum(batch.numbers.nbytes for batch in pool.drawn)


def _plan(_: None, pool: Pool) -> Addition:
    return Addition(pool.stock, pool.drawn)


def _make(_: None, granted: tuple[Addition, int]) -> Stock:
    addition, most_bytes = granted
    return addition.made(most_bytes)
