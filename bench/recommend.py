"""Recommending films on MovieLens: recall and genres covered, beside the most popular films.

`python -m bench.recommend [--users N]`

Each user's latest fifth of ratings is held out. The rest is an undirected graph of users and films,
weighted by rating, and the picks are among films, with the user's neighbours excluded.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bench.datasets import read_ratings
from bench.harness import print_table
from bench.ranking import pick, relevance_to
from coterie.algorithms.ranking.diverse import restrict
from coterie.algorithms.structures.arrays import Int32s, row
from coterie.algorithms.structures.graph import Graph
from coterie.algorithms.structures.links import Links, unite_links

K = 10
DIVERSITIES = (0.0, 0.002, 0.02, 0.1, 0.5)


def split(ratings: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The known ratings and the held-out ones, with node numbers `film` and then `user`."""
    ratings = ratings.sort_values(["timestamp", "movieId"])
    ratings["film"] = pd.factorize(ratings["movieId"], sort=True)[0]
    ratings["user"] = pd.factorize(ratings["userId"], sort=True)[0] + ratings["film"].max() + 1
    by_user = ratings.groupby("user")
    is_late = by_user.cumcount(ascending=False) < by_user["film"].transform("size") // 5
    return ratings[~is_late], ratings[is_late]


def graph_of(known: pd.DataFrame) -> Graph:
    users, films = known[["user", "film"]].to_numpy(np.int32).T
    links = Links(users, films, True, known["rating"].to_numpy(np.float64))
    return unite_links(int(users.max()) + 1, [links])


def recommendations(graph: Graph, film_count: int, user: int) -> Iterator[tuple[str, Int32s]]:
    """Each method's picks."""
    raters = np.diff(graph.outgoing.offsets)[:film_count]
    raters[row(graph.outgoing, user)] = 0
    popular = np.argsort(-raters, kind="stable").astype(np.int32)
    films = np.arange(graph.node_count) < film_count
    relevance = restrict(graph, relevance_to(graph, user), films, exclude_neighbours=True)
    yield "most popular", popular[:K]
    for diversity in DIVERSITIES:
        yield f"diversity {diversity:g}", pick(graph, relevance, K, diversity, 1)


def rows(user_count: int) -> Iterator[list[object]]:
    known, held_out = split(read_ratings())
    graph, films = graph_of(known), pd.concat([known, held_out]).groupby("film")["genres"].first()
    genres = [set(listed.split("|")) - {"(no genres listed)"} for listed in films]
    figures, picked = defaultdict(list), defaultdict(set)
    for user, later in list(held_out.groupby("user")["film"])[:user_count]:
        for method, picks in recommendations(graph, len(films), user):
            if picks.max() >= len(films) or np.isin(picks, row(graph.outgoing, user)).any():
                raise SystemExit(f"{method} picked something other than an unseen film")
            covered = set().union(*(genres[film] for film in picks))
            figures[method].append([np.isin(later, picks).mean(), len(covered)])
            picked[method].update(picks.tolist())
    for method, values in figures.items():
        recall, covered_count = np.mean(values, axis=0).tolist()
        gains = np.subtract(values, figures["most popular"])[:, 0]
        gain = f"{gains.mean():+.4f} ± {gains.std() / np.sqrt(len(gains)):.4f}"
        yield [method, recall, gain, covered_count, len(picked[method])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=610, help="how many, from the first")
    print_table(
        f"{K} picks, means over users; ± is a standard error",
        [
            "method",
            "recall",
            "over the most popular",
            "genres of 19",
            "films picked for anyone",
        ],
        rows(parser.parse_args().users),
    )
