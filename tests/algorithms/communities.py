"""Compares a community tree with the communities that a definition gives for each k."""

import numpy as np

from coterie.algorithms.structures.community_tree import (
    communities_at,
    communities_holding,
    members_of,
)


def communities_by_level(communities_for):
    """`{k: communities}` for each k that has any: largest first, ties by their members."""
    levels, k = {}, 2
    while found := [sorted(community) for community in communities_for(k)]:
        levels[k] = sorted(found, key=lambda members: (-len(members), members))
        k += 1
    return levels


def listed(tree, ids):
    communities = [members_of(tree, community).tolist() for community in ids]
    assert tree.size[ids].tolist() == [len(members) for members in communities]
    return communities


def assert_tree_answers(tree, levels, node_count):
    ks = range(2, max(levels, default=1) + 2)
    for k in ks:
        assert listed(tree, communities_at(tree, k)) == levels.get(k, [])

    random = np.random.default_rng(node_count)
    queries = [[node] for node in range(node_count)]
    for communities in levels.values():
        pools = [communities[0], communities[-1], range(node_count)]
        queries += [random.choice(pool, count) for pool in pools for count in (2, 3, 16)]
    for query in queries:
        nodes = np.array(query, np.int32)
        holding = {k: [c for c in levels.get(k, []) if set(query) <= set(c)] for k in ks}
        densest = max((k for k in ks if holding[k]), default=0)
        for asked, k in [(None, densest), *zip(ks, ks, strict=True)]:
            found_k, ids = communities_holding(tree, nodes, asked)
            assert (found_k, listed(tree, ids)) == (k, holding.get(k, []))
