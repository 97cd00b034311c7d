"""Compile the live indexes' kernels."""

from coterie.algorithms.live import cliques, truss
from coterie.engine.projections.snapshot import Snapshot


def warm_up(_: Snapshot) -> None:
    truss.warm_up()
    cliques.warm_up()
