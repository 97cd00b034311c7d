"""What a file may not exceed. Each limit is far above real files, and stated in the manual."""

from coterie_loaders.errors import LoadError

FILE_BYTES = 4 * 2**30  # as stored, and unpacked
EXPANSION = 200  # unpacked bytes for each packed one, once past EXPANSION_FLOOR
EXPANSION_FLOOR = 128 * 2**20
ARCHIVE_DEPTH = 4  # a workbook in a zip in a gzip is three deep
LINE_BYTES = 4 * 2**20
COLUMNS = 10_000
NESTING = 64  # of XML elements, GML lists and values
KEY_BYTES = 8000  # what a Neo4j index can hold
UNLISTED_NODES = 50_000_000  # that a size line may declare


def check_node_count(count: int, name: str) -> None:
    if count > UNLISTED_NODES:
        raise LoadError(
            f"{name} declares {count:,} nodes, past the limit of "
            f"{UNLISTED_NODES:,}. Correct its size, or load it as an edge list."
        )
