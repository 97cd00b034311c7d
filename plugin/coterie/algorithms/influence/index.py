"""The sample index: a stock for each of a query's three independent pools."""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.diffusion.reverse_reachable import scratch_bytes
from coterie.algorithms.influence.pool import MEMBER_BYTES, SAMPLE_BYTES, Pool
from coterie.algorithms.influence.stock import (
    Stock,
    check_stock,
    empty_stock,
    stock_bytes,
    topped_up,
)
from coterie.algorithms.runtime.randomness import substream
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Flags, Int32s
from coterie.algorithms.structures.graph import Graph
from coterie.errors import MemoryLimitError

# Adding copies the whole stock, so a smaller share of it than this is left to be drawn again.
_WORTH_ADDING = 1 / 100
_DEFAULT_STOCK = 2**17
_PILOT_SAMPLES = 256
_REMEDY = "Lower samplesPerNode, or raise memoryLimit or the worker's --memory."


class SampleIndex(NamedTuple):
    choosing: Stock
    bounding: Stock
    reporting: Stock


def empty_index(node_count: int) -> SampleIndex:
    return SampleIndex(*[empty_stock(node_count)] * 3)


def index_bytes(index: SampleIndex) -> int:
    return sum(map(stock_bytes, index))


def open_pools(
    cascade: Cascade, targets: Int32s, seed: int, index: SampleIndex, allowed: Flags | None = None
) -> list[Pool]:
    """Empty pools on `index`, which must come from the same cascade and seed."""
    parent = np.uint64(seed % 2**64)
    return [
        Pool(cascade, targets, np.uint64(substream(parent, number)), stock, allowed)
        for number, stock in enumerate(index)
    ]


def restocked(pools: Sequence[Pool], work: Work) -> SampleIndex | None:
    """The pools' stocks with what they drew, in at most half of the memory. None for no change."""
    size = sum(stock_bytes(pool.stock) for pool in pools)
    budget = (size + work.memory_limit) // 2
    working = sum(pool.nbytes for pool in pools)
    growing = []
    for pool in pools:
        held = stock_bytes(pool.stock)
        added = sum(batch.numbers.nbytes + batch.samples.items.nbytes for batch in pool.drawn)
        if added > _WORTH_ADDING * (held - pool.stock.first.nbytes) and size + added <= budget:
            with contextlib.suppress(MemoryLimitError):  # the query has its answer either way
                work.require(working + 3 * (held + added), "keeping samples")
                working += 3 * (held + added)
                size += added
                growing.append(pool)
    if not growing:
        return None
    stocks = dict(zip(growing, work.map(_top_up, None, growing), strict=True))
    return SampleIndex(*(stocks.get(pool, pool.stock) for pool in pools))


def default_samples_per_node(node_count: int) -> int:
    """About what a query with the default options needs."""
    return min(math.ceil(_DEFAULT_STOCK / max(node_count, 1)), 100)


def build_index(cascade: Cascade, samples_per_node: int, seed: int, work: Work) -> SampleIndex:
    node_count = len(cascade.offsets) - 1
    fixed = work.threads * scratch_bytes(node_count)
    least = 3 * node_count * samples_per_node * (8 + MEMBER_BYTES)
    work.require(fixed + 3 * least, "the influence index", _REMEDY)
    pools = _pools_of_all(cascade, seed)
    stocks: list[Stock] = []
    while pools:
        work.stage("drawing samples", 1 / 3)
        stocks.append(_fill(pools.pop(0), samples_per_node, fixed, work))
        fixed += stock_bytes(stocks[-1])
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


def _fill(pool: Pool, samples_per_node: int, held: int, work: Work) -> Stock:
    def check_memory() -> None:
        work.require(held + 3 * pool.nbytes, "the influence index", _REMEDY)

    pool.grow(float(samples_per_node), work, check_memory)
    return _top_up(None, pool) if pool.drawn else pool.stock


def _top_up(_: None, pool: Pool) -> Stock:
    return topped_up(pool.stock, pool.drawn)
