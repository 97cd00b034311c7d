"""Holds a real worker inside a phase of a rebuild, so that a test can strike at that moment.

With this folder on `PYTHONPATH`, the worker stops while `COTERIE_HOME` has a file `pause-<phase>`,
and says so by creating `paused`.
"""

import os
import sys
import time
from pathlib import Path


def pause_in(phase, owner, name, applies=lambda *arguments: True):
    original, home = getattr(owner, name), Path(os.environ["COTERIE_HOME"])

    def pausing(*arguments):
        while applies(*arguments) and (home / f"pause-{phase}").exists():
            (home / "paused").touch()
            time.sleep(0.02)
        return original(*arguments)

    setattr(owner, name, pausing)


if sys.orig_argv[2:5] == ["-m", "coterie", "worker"]:
    from coterie.engine.building import builder, write_back
    from coterie.engine.projections import pulling
    from coterie.engine.resources import jobs
    from coterie.store import records

    pause_in("pull", pulling, "pull_nodes")
    pause_in("compute", jobs.JobWork, "stage")
    # With the graph's chunks stored, and the index's not.
    pause_in("store", builder, "write_arrays", lambda _, arrays, __: "core" in arrays)
    # Inside the transaction, with the graph's record changed, and the index's not.
    pause_in("switch", records, "_properties", lambda record: hasattr(record, "kind"))
    # With the communities under way, and the nodes not written.
    pause_in("write-back", write_back, "_visit_nodes", lambda *given: given[4])
