"""Named arrays, stored as checksummed chunks of bytes. No pickle.

The arrays' little-endian bytes are laid end to end, each padded to a multiple of 8, and cut into
`(:CoterieChunk {graph, generation, number, checksum, data})`. A manifest says how to read them.
"""

import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field

from coterie.errors import StorageError
from coterie.store import paging
from coterie.store.database import Database, Progress, Run, batches
from coterie.store.lease import Lease

_CHUNK_BYTES = 1 << 20
_CHUNKS_PER_STATEMENT = 8
_MATCH = "MATCH (c:CoterieChunk {generation: $generation})"

NumberType = Annotated[str, Field(pattern=r"^[<|][biuf][1248]$")]


class Manifest(BaseModel, frozen=True):
    generation: str
    arrays: dict[str, tuple[NumberType, Annotated[int, Field(ge=0)]]]  # type and length
    checksums: list[int]  # CRC-32 of each chunk

    @property
    def size(self) -> int:
        return sum(_padded(np.dtype(kind).itemsize * count) for kind, count in self.arrays.values())


def write_arrays(lease: Lease, arrays: Mapping[str, np.ndarray], progress: Progress) -> Manifest:
    """Store a new generation, which no reader sees until a record names it."""
    layout = {name: (each.dtype.newbyteorder("<").str, len(each)) for name, each in arrays.items()}
    manifest = Manifest(generation=uuid.uuid4().hex, arrays=layout, checksums=[])
    pieces, count = _cut(arrays.values()), -(-manifest.size // _CHUNK_BYTES)
    for batch in batches(count, _fitting(lease.database, _CHUNKS_PER_STATEMENT), progress):
        data = [*islice(pieces, batch.stop - batch.start)]
        manifest.checksums.extend(map(zlib.crc32, data))
        lease.write(
            "UNWIND range(0, size($data) - 1) AS i CREATE (c:Coterie:CoterieChunk {graph: $graph, "
            "generation: $generation, number: $first + i, checksum: $checksums[i], "
            "data: $data[i]})-[:COTERIE_KEEP]->(c)",
            generation=manifest.generation,
            first=batch.start,
            checksums=manifest.checksums[batch],
            data=data,
        )
    return manifest


def read_arrays(database: Database, manifest: Manifest) -> dict[str, np.ndarray]:
    count = len(manifest.checksums)
    if count != -(-manifest.size // _CHUNK_BYTES):
        raise StorageError("its manifest is inconsistent")
    buffer = np.empty(manifest.size, np.uint8)
    for first in range(0, count, at_once := _fitting(database, _CHUNKS_PER_STATEMENT)):
        numbers = list(range(first, min(first + at_once, count)))
        rows = database.read(
            f"{_MATCH} WHERE c.number IN $numbers RETURN c.number, c.data",
            generation=manifest.generation,
            numbers=numbers,
        )
        found = dict(map(tuple, rows))
        for number in numbers:
            place = buffer[number * _CHUNK_BYTES :][:_CHUNK_BYTES]
            if (data := found.get(number)) is None:
                raise StorageError(f"chunk {number} is missing")
            whole = isinstance(data, bytes | bytearray) and len(data) == len(place)
            if not whole or zlib.crc32(data) != manifest.checksums[number]:
                raise StorageError(f"chunk {number} fails its checksum")
            place[:] = np.frombuffer(data, np.uint8)
    return _views(buffer, manifest)


def is_complete(run: Run, manifest: Manifest) -> bool:
    rows = run(f"{_MATCH} RETURN c.checksum ORDER BY c.number", generation=manifest.generation)
    return [row[0] for row in rows] == manifest.checksums


def sweep_chunks(lease: Lease) -> None:
    """Delete the graph's chunks that no record names."""
    strays = (
        "MATCH (head:CoterieGraph|CoterieIndex) WHERE coalesce(head.graph, head.name) = $graph "
        "WITH collect(head.generation) AS live "
        "MATCH (c:CoterieChunk {graph: $graph}) WHERE NOT coalesce(c.generation, '') IN live"
    )
    # Counting first spares a commit where there are none.
    [(count,)] = lease.database.read(f"{strays} RETURN count(c)", graph=lease.graph_name)
    for _ in range(0, count, most := _fitting(lease.database, 32)):
        lease.write(f"{strays} WITH c LIMIT $most DETACH DELETE c", most=most)


def _cut(arrays: Iterable[np.ndarray]) -> Iterator[bytearray]:
    """One chunk at a time, so that storing holds no second copy of the arrays."""
    piece = bytearray()
    for array in arrays:
        rest = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).view(np.uint8).data
        while rest:
            room = _CHUNK_BYTES - len(piece)
            piece += rest[:room]
            piece += bytes(-len(piece) % 8)
            rest = rest[room:]
            if len(piece) == _CHUNK_BYTES:
                yield piece
                piece = bytearray()
    if piece:
        yield piece


def _fitting(database: Database, most: int) -> int:
    return paging.fitting(database, 4 * _CHUNK_BYTES, most)


def _padded(size: int) -> int:
    return -(-size // 8) * 8


def _views(buffer: np.ndarray, manifest: Manifest) -> dict[str, np.ndarray]:
    views, at = {}, 0
    for name, (kind, length) in manifest.arrays.items():
        size = np.dtype(kind).itemsize * length
        views[name] = buffer[at : at + size].view(kind)
        at += _padded(size)
    return views
