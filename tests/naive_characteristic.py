"""Characteristic communities straight from their definitions. A community is a frozenset."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from math import prod
from random import Random

import networkx as nx

from coterie.algorithms.diffusion.cascade import world_of
from tests.graphs import live_sources


def average_linkage(network, marked=(), weight=1):
    """Every community made by merging the closest linked pair, lowest keys first.

    An edge weighs its `w`, read as a decimal. Arcs of a directed network add up.
    """
    owner, made = {node: frozenset([node]) for node in network}, set()
    while True:
        between = Counter()
        for one, other, own in network.edges(data="w", default=1):
            if owner[one] != owner[other]:
                pair = tuple(sorted((owner[one], owner[other]), key=min))
                emphasis = Fraction(str(weight)) if one in marked and other in marked else 1
                between[pair] += Fraction(str(own)) * emphasis
        if not between:
            return made
        left, right = min(
            between,
            key=lambda pair: (-Fraction(between[pair], prod(map(len, pair))), *map(min, pair)),
        )
        made.add(left | right)
        owner.update(dict.fromkeys(left | right, left | right))


def weighted(network, choices, seed=0):
    """The network, with one of these weights as each edge's `w`."""
    random = Random(seed)
    for *_, data in network.edges(data=True):
        data["w"] = random.choice(choices)
    return network


def reaching(source, sources_of, community):
    found, pending = {source}, [source]
    while pending:
        new = (set(sources_of[pending.pop()]) & community) - found
        found |= new
        pending.extend(new)
    return found


def draw_worlds(node_count, sampling):
    """For each source, the live in-arcs of every node in each of its samples."""

    def world(source, number):
        stream = world_of(sampling.seed, source, number)
        return [live_sources(sampling.cascade, stream, node) for node in range(node_count)]

    return [[world(node, at) for at in range(sampling.per_node)] for node in range(node_count)]


def ranks_in(community, worlds):
    """Each member's rank, with this community evaluated alone."""
    hits = Counter()
    for source in community:
        for world in worlds[source]:
            hits.update(reaching(source, world, community))
    return {node: 1 + sum(count > hits[node] for count in hits.values()) for node in community}


def chain(communities, node):
    """Innermost first."""
    return sorted((community for community in communities if node in community), key=len)


def widest(communities, node, k, ranks_of):
    for community in reversed(chain(communities, node)):
        if ranks_of(community)[node] <= k:
            return ranks_of(community)[node], sorted(community)
    return None


def lore_choice(network, communities, node, marked):
    links, total, best, choice = chain(communities, node), 0, 0, None
    lowest = Counter(
        next(community for community in chain(communities, one) if other in community)
        for one, other in nx.Graph(network.subgraph(marked)).edges
    )
    for height, community in enumerate(links[1:], start=1):
        total += lowest[community] * (len(links) - height)
        if Fraction(total, len(community)) > best:
            best, choice = Fraction(total, len(community)), community
    return choice


def exact_influence(network, community, linear):
    """Each member's expected reach, over every world of a directed graph's arcs inside it."""
    choices = []
    for node in community:
        chance = {
            source: data.get("p", data.get("w", 1) / network.in_degree(node, "w"))
            for source, data in network.pred[node].items()
            if source in community
        }
        if linear:
            options = [((source,), p) for source, p in chance.items()]
            options.append(((), 1 - sum(chance.values())))
        else:
            options = [
                (live, prod(p if source in live else 1 - p for source, p in chance.items()))
                for count in range(len(chance) + 1)
                for live in combinations(chance, count)
            ]
        choices.append(options)
    influence = Counter()
    for world in product(*choices):
        sources_of = {node: live for node, (live, _) in zip(community, world, strict=True)}
        for source in community:
            for node in reaching(source, sources_of, community):
                influence[node] += prod(chance for _, chance in world)
    return influence
