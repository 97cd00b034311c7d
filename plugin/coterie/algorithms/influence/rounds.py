"""The steps of one round of `seeds`: grow a pool, cover it, and count what seeds reach in it."""

from collections.abc import Sequence

import numpy as np

from coterie.algorithms.diffusion.reverse_reachable import scratch_bytes
from coterie.algorithms.influence.budget import (
    BUDGET_BYTES_PER_NODE,
    cover_within_budget,
)
from coterie.algorithms.influence.coverage import (
    COVER_BYTES_PER_MEMBER,
    COVER_BYTES_PER_NODE,
    Cover,
    count_first_reached,
    cover_greedily,
)
from coterie.algorithms.influence.pool import MEMBER_BYTES, SAMPLE_BYTES, Pool
from coterie.algorithms.influence.rows import concatenated
from coterie.algorithms.runtime.work import Work
from coterie.algorithms.structures.arrays import Csr, Floats, Int32s, Int64s


def cover_pool(pool: Pool, k: int, shares: Floats | None, work: Work) -> tuple[Cover, list[Int32s]]:
    """The best cover found, and the seeds for the second pool to choose from."""
    if not pool.parts:
        nobody = np.empty(0, np.int32)
        return Cover(nobody, 0, 0), [nobody]
    pool.parts = [concatenated(pool.parts)] if len(pool.parts) > 1 else pool.parts
    if shares is not None:
        return cover_within_budget(pool.parts[0], shares, k, work)
    cover = cover_greedily(pool.parts[0], pool.node_count, k)
    return cover, [cover.seeds]


def first_reached(pool: Pool, seeds: Int32s, work: Work) -> Int64s:
    rank_of = np.full(pool.node_count, len(seeds), np.int32)
    rank_of[seeds] = np.arange(len(seeds))

    def count(_: None, parts: Sequence[Csr]) -> Int64s:
        counts = (count_first_reached(part, seeds, rank_of) for part in parts)
        return sum(counts, np.zeros(len(seeds), np.int64))

    chunk_count = 1 + pool.kept_members // 2**20
    chunks = [pool.parts[chunk::chunk_count] for chunk in range(chunk_count)]
    return np.sum(list(work.map(count, None, chunks)), axis=0)


def grow_within_memory(pool: Pool, density: float, pools: Sequence[Pool], work: Work) -> None:
    choosing, node_count = pools[0], pool.node_count
    fixed = work.threads * scratch_bytes(node_count) + COVER_BYTES_PER_NODE * node_count
    fixed += BUDGET_BYTES_PER_NODE * node_count * (choosing.allowed is not None)

    def check_memory(planned: float = 0) -> None:
        held = sum(each.nbytes for each in pools) + COVER_BYTES_PER_MEMBER * choosing.kept_members
        work.require(
            int(fixed + held + planned),
            "the samples that this epsilon calls for",
            "Raise epsilon, or the worker's --memory.",
        )

    member_bytes = MEMBER_BYTES + COVER_BYTES_PER_MEMBER * (pool is choosing)
    added = (density - pool.density) * len(pool.targets)
    kept = SAMPLE_BYTES * choosing.kept_samples + member_bytes * choosing.kept_members
    if pool.allowed is choosing.allowed:
        check_memory(added * kept / max(choosing.sample_count, 1))
    pool.grow(density, work, check_memory)
