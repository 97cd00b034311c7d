"""Parquet: checked against the size limit, and then read as a frame."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from coterie_loaders import limits
from coterie_loaders.errors import LoadError
from coterie_loaders.options import Options
from coterie_loaders.readers.memory import read_frame
from coterie_loaders.report import SourceReport
from coterie_loaders.table import Table


def read_parquet(
    data: bytes, source: SourceReport, options: Options, as_nodes: bool
) -> list[Table]:
    source.format = "Parquet"
    try:
        file = pq.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        cells = file.metadata.num_rows * file.metadata.num_columns
        if max(sum(group.total_byte_size for group in groups), 8 * cells) > limits.FILE_BYTES:
            raise LoadError(
                f"{source.name} holds more than the limit of {limits.FILE_BYTES // 2**20:,} MB. "
                "Split it."
            )
        table = file.read()
        table.validate(full=True)
        frame = table.to_pandas(types_mapper=pd.ArrowDtype)
        return read_frame(frame, source, options, as_nodes)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise LoadError(f"{source.name} is damaged Parquet ({error}). Export it again.") from None
