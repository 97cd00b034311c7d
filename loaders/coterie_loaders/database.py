"""The connection to Neo4j, and what must hold there before nodes are written."""

import logging
import time
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import neo4j
import pyarrow as pa
from neo4j.exceptions import Neo4jError

from coterie_loaders.errors import LoadError, shown
from coterie_loaders.graph import Nodes
from coterie_loaders.keys import is_text, narrowed

_APPLICATION = "coterie_loaders"
_COMMIT_WAIT_SECONDS = 120
_INDEX_WAIT_SECONDS = 3600
_writing = ContextVar("writing", default=False)


def _is_news(record: logging.LogRecord) -> bool:
    """The driver warns of each transaction that it repeats. A load expects a few deadlocks."""
    if _writing.get() and "will be retried" in str(record.msg):
        logging.getLogger(_APPLICATION).debug(record.msg, *record.args or ())
        return False
    return True


for _name in ("neo4j", "neo4j.pool", "neo4j.session"):  # it depends on the driver's version
    logging.getLogger(_name).addFilter(_is_news)


@dataclass
class Database:
    driver: neo4j.Driver
    name: str | None

    def run(self, query: str, **parameters: Any) -> neo4j.EagerResult:
        """One transaction, which the driver repeats after a deadlock or a lost connection."""

        # No timeout, since filling an index takes what it takes. No bookmarks either: every batch
        # goes to the writer, and after a restore they would wait for what never comes.
        @neo4j.unit_of_work(timeout=0, metadata={"application": _APPLICATION})
        def work(transaction: neo4j.ManagedTransaction) -> neo4j.EagerResult:
            return transaction.run(query, parameters).to_eager_result()

        with self.driver.session(
            database=self.name,
            notifications_min_severity="OFF",  # a label that does not exist yet is no news
        ) as session:
            before = _writing.set(True)
            try:
                return session.execute_write(work)
            finally:
                _writing.reset(before)

    def finds(self, pattern: str) -> bool:
        return bool(self.run(f"MATCH {pattern} RETURN 1 LIMIT 1").records)

    def await_other_loads(self) -> None:
        """A load that was just killed may still be committing a batch, which must be counted."""
        pending, deadline = self._batches_under_way(), time.monotonic() + _COMMIT_WAIT_SECONDS
        while pending and time.monotonic() < deadline:
            time.sleep(0.1)
            pending &= self._batches_under_way()

    def _batches_under_way(self) -> set[str]:
        transactions = self.run(
            "SHOW TRANSACTIONS YIELD transactionId, metaData, currentQuery "
            "WHERE metaData.application = $application AND NOT currentQuery STARTS WITH 'SHOW'",
            application=_APPLICATION,
        )
        return {record["transactionId"] for record in transactions.records}


def quoted(name: str) -> str:
    r"""A label, type or property name as Cypher takes it, which reads `\u0060` as a backtick."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def adopt_key_type(database: Database, nodes: Nodes, key: str) -> None:
    """Give the keys the type of those already stored, so that 7 and '7' stay one node."""

    def stored(type_name: str) -> bool:
        return database.finds(
            f"(n:{quoted(nodes.label)}) WHERE n.{quoted(key)} IS :: {type_name} NOT NULL"
        )

    ours, other = ("STRING", "INTEGER") if is_text(nodes.keys) else ("INTEGER", "STRING")
    if stored(ours) or not stored(other):
        return
    if other == "STRING":
        nodes.keys = nodes.keys.cast(pa.string())
    elif not is_text(integers := narrowed(pa.chunked_array([nodes.keys]))):
        nodes.keys = integers.combine_chunks()
    else:
        label, name = quoted(nodes.label), quoted(key)
        raise LoadError(
            f"The {nodes.label} nodes in the database have integers as {key}, but these keys are "
            "text. Load them under another --label, or first convert the stored keys: "
            f"MATCH (n:{label}) SET n.{name} = toString(n.{name})"
        )


def ensure_unique_keys(database: Database, label: str, key: str) -> None:
    """Have an index on the key, and no two nodes that share one.

    Neo4j refuses a uniqueness constraint beside a plain index. Such an index is someone else's,
    so it stays, and serves in the constraint's place.
    """
    pattern, name = f"(n:{quoted(label)})", f"n.{quoted(key)}"
    if not (index := _find_index(database, label, key)):
        try:
            database.run(f"CREATE CONSTRAINT IF NOT EXISTS FOR {pattern} REQUIRE {name} IS UNIQUE")
        except Neo4jError:
            _refuse_repeated_keys(database, label, key)
            raise
        return
    database.run("CALL db.awaitIndex($name, $wait)", name=index["name"], wait=_INDEX_WAIT_SECONDS)
    if not index["owningConstraint"]:
        _refuse_repeated_keys(database, label, key)


def _find_index(database: Database, label: str, key: str) -> neo4j.Record | None:
    indexes = database.run(
        "SHOW RANGE INDEXES YIELD name, entityType, labelsOrTypes, properties, owningConstraint "
        "WHERE entityType = 'NODE' AND labelsOrTypes = [$label] AND properties = [$key]",
        label=label,
        key=key,
    ).records
    return indexes[0] if indexes else None


def _refuse_repeated_keys(database: Database, label: str, key: str) -> None:
    name = f"n.{quoted(key)}"
    repeated = database.run(
        f"MATCH (n:{quoted(label)}) WHERE {name} IS NOT NULL "
        f"WITH {name} AS key, count(*) AS nodes WHERE nodes > 1 RETURN key LIMIT 1"
    ).records
    if repeated:
        raise LoadError(
            f"Several {label} nodes in the database have the {key} {shown(repeated[0]['key'])}, so "
            "it cannot tell nodes apart. Merge them, or pick another --key or --label."
        )
