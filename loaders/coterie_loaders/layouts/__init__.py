"""What the rows of a table mean: edges, nodes, triples, a matrix or adjacency lists.

Each module looks at names and values, and makes a claim for its layout. `claims.choose` weighs
them, and tells the user what won, why, and which flag gives a rival.
"""
