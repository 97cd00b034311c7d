"""Characteristic communities: the widest community of a hierarchy in which a node is a leader.

`index` builds what is stored, `search` answers from it, and `certain` samples until its answer is
sure. Below them, `weights`, `linkage` and `hierarchy` cluster the graph, `tallies` measures
influence in nested communities from the samples of `hierarchy_first`, `ceilings` bounds it, and
`ranks` compares it.

Niu, Li, Karras, Wang and Li, Discovering Personalized Characteristic Communities in Attributed
Graphs, ICDE 2024.
"""
