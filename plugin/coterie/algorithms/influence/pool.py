"""A pool: one query's reverse-reachable samples, taken from a stock or drawn.

A pool of *density* λ holds the first ⌊λ⌋ samples of each target, and one more if a random number
that belongs to the node is below λ − ⌊λ⌋. The samples that a seed set reaches then number λ times
its spread on average, and are a sum of independent coin flips, which is all that Chernoff's bounds
ask. Unlike start nodes drawn with replacement (Jing and Liu, 2021, Algorithm 4), this asks the same
samples of a node in every query, and at a whole density adds no variance of its own.

Where only some nodes may be picked, a pool *keeps* only their part of each sample. Few such nodes
call for many samples, and most of those then take no memory.
"""

import math
from collections.abc import Callable

import numpy as np

from coterie.algorithms.diffusion.cascade import Cascade
from coterie.algorithms.diffusion.reverse_reachable import search_backwards
from coterie.algorithms.influence.allowed import allowed_members
from coterie.algorithms.influence.rows import picked
from coterie.algorithms.influence.stock import Batch, Stock
from coterie.algorithms.runtime.kernel import kernel
from coterie.algorithms.runtime.randomness import substream, uniform
from coterie.algorithms.runtime.work import Work, spans
from coterie.algorithms.structures.arrays import Csr, Flags, Int32s, Int64s, row_count

SAMPLE_BYTES = 32  # its start, number and offset, and the request for it
MEMBER_BYTES = 4

_TARGETS_PER_CHUNK = 2**18
_SAMPLES_PER_SLICE = 2**18
_MOST_FOR_STOCK = 2**27  # bytes

Request = tuple[Int32s, Int64s]  # start nodes and sample numbers


class Pool:
    def __init__(
        self,
        cascade: Cascade,
        targets: Int32s,
        seed: np.uint64,
        stock: Stock,
        allowed: Flags | None,
    ) -> None:
        self.cascade, self.targets, self.seed, self.stock = cascade, targets, seed, stock
        self.allowed = allowed
        self.density = 0.0
        self.parts: list[Csr] = []  # all that is kept, in no particular order
        self.drawn: list[Batch] = []  # whole samples that the stock lacked
        self.sample_count = self.member_count = 0
        self.kept_samples = self.kept_members = 0
        self._drawn_bytes = 0  # beside `parts`
        self._restocks = True

    @property
    def node_count(self) -> int:
        return len(self.stock.lows)

    @property
    def mean_size(self) -> float:
        return self.member_count / self.sample_count if self.sample_count else 1.0

    @property
    def nbytes(self) -> int:
        kept = SAMPLE_BYTES * self.kept_samples + MEMBER_BYTES * self.kept_members
        return kept + self._drawn_bytes

    def grow(self, density: float, work: Work, check_memory: Callable[[], None]) -> None:
        """Raise the density, calling `check_memory` whenever samples were added."""
        if self.allowed is not None:
            per_slice = math.ceil(_SAMPLES_PER_SLICE / len(self.targets))
            while self.density + per_slice < density:
                self._grow(float(int(self.density) + per_slice), work, check_memory)
        self._grow(density, work, check_memory)

    def _grow(self, density: float, work: Work, check_memory: Callable[[], None]) -> None:
        lacking: list[Request] = []
        shared = (self.stock, self.seed, self.density, density)
        pieces = max(work.threads, math.ceil(len(self.targets) / _TARGETS_PER_CHUNK))
        chunks = np.array_split(self.targets, pieces if density * len(self.targets) > 2**14 else 1)
        # Taking is brief, so it reports no progress.
        for samples, request in Work(work.threads).map(_take, shared, chunks):
            self._add(samples)
            lacking.append(request)
            check_memory()
        self.density = density

        # A search clears a mark for every node first, so larger graphs get larger chunks.
        starts, numbers = map(np.concatenate, zip(*lacking, strict=True))
        requests = _cut((starts, numbers), max(2**12, self.node_count // 24))
        while requests:
            undone = []
            results = work.distribute(_search, (self.cascade, int(self.seed)), requests)
            for samples, (starts, numbers) in zip(results, requests, strict=True):
                done = row_count(samples)
                self._note_drawn(Batch(starts[:done], numbers[:done], samples), work)
                self._add(samples)
                check_memory()
                undone += _cut((starts[done:], numbers[done:]), done)
            requests = undone

    def _add(self, samples: Csr) -> None:
        self.sample_count += row_count(samples)
        self.member_count += len(samples.items)
        kept = samples if self.allowed is None else allowed_members(samples, self.allowed)
        if row_count(kept):
            self.parts.append(kept)
            self.kept_samples += row_count(kept)
            self.kept_members += len(kept.items)

    def _note_drawn(self, batch: Batch, work: Work) -> None:
        """Whole samples serve only the stock, so they are given up when they grow large."""
        if self.allowed is not None:
            self._drawn_bytes += SAMPLE_BYTES * len(batch.starts) + batch.samples.items.nbytes
            self._restocks &= self._drawn_bytes <= min(work.memory_limit // 16, _MOST_FOR_STOCK)
        self.drawn.append(batch)
        if not self._restocks:
            self.drawn, self._drawn_bytes = [], 0


def _cut(request: Request, size: int) -> list[Request]:
    starts, numbers = request
    return [(starts[low:high], numbers[low:high]) for low, high in spans(len(starts), size)]


def _search(shared: tuple[Cascade, int], request: Request) -> Csr:
    cascade, seed = shared
    return search_backwards(cascade, np.uint64(seed), *request)


def _take(shared: tuple[Stock, np.uint64, float, float], targets: Int32s) -> tuple[Csr, Request]:
    stock, seed, old_density, density = shared
    lows, highs, starts, numbers = _list_samples(
        stock.lows, stock.highs, targets, seed, old_density, density
    )
    return picked(stock.samples, lows, highs), (starts, numbers)


@kernel
def _list_samples(
    lows: Int64s,
    highs: Int64s,
    targets: Int32s,
    seed: np.uint64,
    old_density: float,
    density: float,
) -> tuple[Int64s, Int64s, Int32s, Int64s]:
    """What the higher density adds: runs of the stock, and the starts and numbers of the rest."""
    old_whole, whole = int(old_density), int(density)
    most = len(targets) * (math.ceil(density) - old_whole)
    run_lows, run_highs = np.empty(len(targets), np.int64), np.empty(len(targets), np.int64)
    starts, numbers = np.empty(most, np.int32), np.empty(most, np.int64)
    found = lacking = np.uint64(0)
    for node in targets:
        draw = uniform(substream(~seed, node))
        had, wanted = old_whole + (draw < old_density - old_whole), whole + (draw < density - whole)
        # Written without branches, which would be mispredicted half of the time.
        low = lows[np.uint32(node)]
        stocked = min(highs[np.uint32(node)] - low, wanted)
        run_lows[found], run_highs[found] = low + had, low + stocked
        found += np.uint64(had < stocked)
        for number in range(old_whole, math.ceil(density)):
            starts[lacking], numbers[lacking] = node, number
            lacking += np.uint64((max(had, stocked) <= number) & (number < wanted))
    return run_lows[:found], run_highs[:found], starts[:lacking].copy(), numbers[:lacking].copy()
