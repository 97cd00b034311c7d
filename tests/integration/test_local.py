import networkx as nx
import pytest

from coterie import Coterie, InputError, LocalCommunity, NotFoundError
from tests.integration.data import link
from tests.naive_local import measures

CIRCLES = nx.ring_of_cliques(6, 5)  # 0 to 4, 5 to 9, and so on


def test_cypher_gets_the_community_without_an_index_whatever_the_direction(cypher, project):
    for orientation in ("NATURAL", "REVERSE", "UNDIRECTED"):
        name = project(CIRCLES, orientation=orientation)
        [row] = cypher(
            f"MATCH (n:{name}) WHERE n.id IN [6, 8] WITH collect(n) AS some "
            "CALL coterie.community.local($name, some) "
            "YIELD size, conductance, density, keys, nodes, stale "
            "RETURN size, conductance, density, keys, [n IN nodes | n.id] AS ids, stale",
            name=name,
        )
        circle = [5, 6, 7, 8, 9]
        assert tuple(row.values()) == (5, pytest.approx(2 / 22), 1, circle, circle, False)


@pytest.mark.parametrize("embedded", [False, True])
def test_sizes_bound_the_answer(driver, project, embedded):
    name, local = project(CIRCLES), Coterie(driver, embedded=embedded).community.local
    for nodes, options, sizes in (
        (7, {"max_size": 1}, [1]),
        (7, {"max_size": 3}, [3]),
        (7, {"min_size": 7, "max_size": 2**63 - 1}, [10, 15]),
        (7, {"min_size": 30}, [30]),
        ([2, 17], {"max_size": 9}, [9]),
    ):
        [row] = local(name, nodes, **options)
        assert row.size == len(row.keys) and row.size in sizes
        assert nx.is_connected(CIRCLES.subgraph(row.keys))
        assert (row.conductance, row.density) == pytest.approx(measures(CIRCLES, row.keys))
    assert local(name, [2, 17], max_size=2).keys == [2, 17]
    assert local(name, 7, min_size=31) == []


def test_components_missing_nodes_and_a_refresh(db, driver, project):
    network = nx.Graph([("a", "b"), ("b", "c"), ("x", "y")])
    network.add_node("alone")
    name, local = project(network), db.community.local
    assert local(name, ["a", "x"]) == []
    assert local(name, "alone") == [LocalCommunity(1, 0, 0, ["alone"], False)]
    assert local(name, ["x", None, "new"], on_missing="skip").keys == ["x", "y"]
    assert local(name, "new", on_missing="skip") == []
    with pytest.raises(NotFoundError):
        local(name, "new")

    link(driver, name, ("c", "x"))
    assert local(name, "a").stale
    db.graph.refresh(name)
    assert set(local(name, ["a", "x"]).keys) >= {"a", "b", "c", "x"}


def test_bad_sizes_are_named(db, project):
    name = project(CIRCLES)
    for nodes, options, named in (
        (0, {"min_size": 0}, "'minSize'"),
        (0, {"max_size": 0}, "'maxSize'"),
        (0, {"min_size": 2000}, "'minSize' is 2,000, above the 'maxSize' of 1,000"),
        ([0, 1, 2], {"max_size": 2}, "these 3 are more than the 'maxSize' of 2"),
        ([], {}, "list of nodes is empty"),
    ):
        with pytest.raises(InputError, match=named):
            db.community.local(name, nodes, **options)
