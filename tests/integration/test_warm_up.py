"""After the warm-up, no build or query waits for Numba."""

import gc

from bench.harness import in_fresh_process


def kernels_compiled_late(uri, auth):
    from numba.core import event
    from numba.core.dispatcher import Dispatcher

    from coterie import Coterie
    from coterie.engine.warm_up import warm_up
    from tests.integration.test_client import ask_everything

    def versions():
        kernels = (each for each in gc.get_objects() if issubclass(type(each), Dispatcher))
        return {f"{each.__name__}{types}" for each in kernels for types in each.signatures}

    warm_up()
    known = versions()
    # Numba takes this lock to compile a kernel, and to load one from its cache.
    with event.install_recorder("numba:compiler_lock") as recorder:
        db = Coterie.connect(uri, auth, embedded=True)
        assert all(db.index.verify("town", kind).ok for kind in db.graph.list("town").indexes)
        ask_everything(db)
        db.community.characteristic("town", "Ada Birch", k=20)
        db.group.nearest("town", "Ada Birch", cohesion="core", min_size=6)
        db.influence.seeds("town", 2, model="LT", where={"age": {"lt": 30}})
        db.influence.spread("town", "Ada Birch", model="LT")
        db.community.characteristic("town", "Ada Birch", epsilon=0.2)
        db.influence.seeds("town", 5, cost_property="age", budget=60, exclude="Ada Birch")
        db.graph.suggest()
        db.rank.diverse("town", "Ada Birch", 5, distance="count", sample_rate=0.5)
        db.rank.diverse("town", "Ada Birch", 5, source_weights=2, exclude_neighbors=True)
        db.rank.diverse("town", "Ada Birch", 5, tolerance=1e-3, distance="count")
        db.rank.measure("town", "Ada Birch", "Hugo Holm", tolerance=1e-3)
        weighted = {"type": "FRIEND", "weight": "none", "defaultWeight": 2}
        for orientation in ("NATURAL", "UNDIRECTED"):
            db.graph.project("weighted", "Resident", weighted, orientation=orientation)
            reader = Coterie.connect(uri, auth, embedded=True)  # reads the stored arrays back
            assert reader.rank.diverse("weighted", "Ada Birch", 3)
            assert reader.rank.diverse("weighted", "Ada Birch", 3, tolerance=1e-3)
            assert reader.community.local("weighted", "Ada Birch")
            db.graph.drop("weighted")
        for most in (1000, 5):
            db.community.local("town", ["Ada Birch", "Hugo Holm", "Wren Novak"], max_size=most)
    return len(recorder.buffer), versions() - known


def test_nothing_is_left_to_compile(server, town):
    assert in_fresh_process(kernels_compiled_late, server.uri, server.auth) == (0, set())
