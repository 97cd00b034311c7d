"""The k-clique percolation communities for all k, kept up edge by edge.

It keeps the maximal cliques in a hash table, as the leaves of a tree with a record for each k and
community. The cliques that an edge makes or breaks are those of its ends' common neighbours.

1. `heap.py`, `tables.py`: the one array that holds all records, and their lists and hash tables;
   `routines.py` and `cells.py` say how kernels pass it.
2. `adjacency.py`, `maximal.py`, `communities.py`: the graph, its cliques, and the tree above them.
3. `pivots.py`: list the cliques among common neighbours.
4. `insertion.py` merges communities; `deletion.py`, `searches.py` and `races.py` split them.
5. `updates.py`, `queries.py`: the kernels that `build.py` and `index.py` call.
"""

from coterie.algorithms.live.cliques.index import LiveCliques, warm_up

__all__ = ["LiveCliques", "warm_up"]
