"""Damaged storage is an error with a remedy, and format 1 keeps opening."""

import base64
import json
import zlib
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from coterie import Coterie, StorageError
from coterie.store import chunks
from tests.integration.data import create_network, keys_of, run_cypher

FIXTURE = Path(__file__).parent / "fixtures" / "format-1.json"
CHUNK_OF = (
    "MATCH (head:{} WHERE coalesce(head.graph, head.name) = $name) "
    "MATCH (c:CoterieChunk {{generation: head.generation}}) "
)


@pytest.mark.parametrize("damage", ["DETACH DELETE c", "SET c.data = $junk", "SET c.data = 'text'"])
@pytest.mark.parametrize(
    ("head", "remedy"), [("CoterieIndex", "index.build"), ("CoterieGraph", "graph.refresh")]
)
def test_a_damaged_chunk(db, driver, cypher, project, head, remedy, damage):
    name = project(nx.complete_graph(4), "truss")
    [size] = cypher(CHUNK_OF.format(head) + "RETURN c.data AS data", name=name)
    cypher(CHUNK_OF.format(head) + damage, name=name, junk=bytes(len(size["data"])))
    cold = Coterie(driver, embedded=True)
    with pytest.raises(StorageError, match=f"is damaged: chunk 0 .*{remedy}"):
        cold.community.truss(name, 0)
    verdict = db.index.verify(name, "truss")
    assert not verdict.ok and remedy in verdict.problems[0]
    db.index.build(name, "truss") if head == "CoterieIndex" else db.graph.refresh(name)
    assert cold.community.truss(name, 0).k == 4 and db.index.verify(name, "truss").ok


def test_arrays_with_good_checksums_are_checked_all_the_same(db, driver, cypher, project):
    name = project(nx.complete_graph(4), "truss")
    chunk = CHUNK_OF.format("CoterieIndex")
    [stored] = cypher(chunk + "RETURN c.data AS data, head.record AS record", name=name)
    data = np.int32(10**6).tobytes() + stored["data"][4:]  # the first community's parent
    record = json.loads(stored["record"][8:])
    record["manifest"]["checksums"] = [zlib.crc32(data)]
    text = json.dumps(record)
    text = f"{zlib.crc32(text.encode()):08x}{text}"
    cypher(chunk + "SET c.data = $data, head.record = $text", name=name, data=data, text=text)
    with pytest.raises(StorageError, match="communities are inconsistent"):
        Coterie(driver, embedded=True).community.truss(name, 0)
    assert "differs from a new build's" in db.index.verify(name, "truss").problems[0]


@pytest.mark.parametrize("head", ["CoterieIndex", "CoterieGraph"])
@pytest.mark.parametrize(
    ("damage", "message"),
    [("head.format = 4", "newer release.*Upgrade"), ("head.record = '{}'", "record is unreadable")],
)
def test_an_unreadable_record_spares_the_rest(db, cypher, town, project, head, damage, message):
    name = project(nx.complete_graph(4), "truss")
    cypher(CHUNK_OF.format(head) + f"SET {damage}", name=name)
    with pytest.raises(StorageError, match=message):
        db.community.truss(name, 0)
    assert "error" in db.index.list(name).configuration and not db.index.verify(name, "truss").ok
    assert {town, name} <= {row.graph_name for row in db.graph.list()}


def test_format_1_opens(db, driver):
    """The fixture holds every node that format 1 stored for the karate club. Never remake it."""
    stored = json.loads(FIXTURE.read_text())
    network = nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), "m{:02}".format)
    create_network(driver, network, "Format1")
    for node in stored["nodes"]:
        if "data" in node["values"]:
            node["values"]["data"] = zlib.decompress(base64.b64decode(node["values"]["data"]))
    statement = "UNWIND $nodes AS node CREATE (n:$(node.labels)) SET n = node.values"
    run_cypher(driver, statement, nodes=stored["nodes"])

    assert db.graph.list("format1").stale is False
    answers = {
        "truss": keys_of(db.community.list("format1", "truss", 4)),
        "clique": keys_of(db.community.list("format1", "clique", 3)),
        "hierarchy": keys_of(db.community.characteristic("format1", "m05", k=2)),
        "influence": [seed.key for seed in db.influence.seeds("format1", 2)],
    }
    assert answers == stored["answers"]
    assert all(db.index.verify("format1", kind).ok for kind in answers)
    db.graph.drop("format1")


@pytest.mark.parametrize("lengths", [(0, 0, 0), (3, 0, 5), (8, 2, 1), (13, 7, 4), (16, 4, 2)])
def test_chunks_are_the_padded_arrays_end_to_end(monkeypatch, lengths):
    monkeypatch.setattr(chunks, "_CHUNK_BYTES", 16)
    kinds = ["u1", ">i4", "<f8"]
    arrays = [np.arange(2 * n).astype(kind)[::2] for n, kind in zip(lengths, kinds, strict=True)]
    little = [each.astype(each.dtype.newbyteorder("<")).tobytes() for each in arrays]
    whole = b"".join(each + bytes(-len(each) % 8) for each in little)
    assert [*chunks._cut(arrays)] == [whole[at : at + 16] for at in range(0, len(whole), 16)]
