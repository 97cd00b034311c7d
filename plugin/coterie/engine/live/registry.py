"""The live graphs of one database."""

import threading
from collections.abc import Mapping

from coterie.engine.live.graph import LiveGraph
from coterie.engine.live.updater import Resources
from coterie.engine.projections.catalog import Entry


class LiveGraphs:
    def __init__(self, resources: Resources, listening: bool) -> None:
        self._resources, self._listening = resources, listening
        self._graphs: dict[tuple[str, str], LiveGraph] = {}
        self._lock = threading.Lock()

    def of(self, entry: Entry) -> LiveGraph | None:
        """Started on first use. None unless the graph is live, and this is the worker."""
        if not self._listening or entry.projection.refresh != "live":
            return None
        key = entry.name, entry.projection.digest
        with self._lock:
            if key not in self._graphs:
                self._graphs[key] = LiveGraph(entry, self._resources)
            graph = self._graphs[key]
        graph.follow(entry)
        return graph

    def retain(self, entries: Mapping[str, Entry]) -> None:
        """End the graphs and indexes that these entries do not have."""
        with self._lock:
            for (name, digest), graph in list(self._graphs.items()):
                entry = entries.get(name)
                if entry and entry.is_readable and entry.projection.digest == digest:
                    graph.retain(set(entry.indexes))
                else:
                    self._graphs.pop((name, digest)).close()
