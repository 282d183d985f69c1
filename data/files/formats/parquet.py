"""A Parquet file as a grid."""

from __future__ import annotations

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from ....errors import BrmacroError
from ..grid import NUMBER, TEXT, Grid, Source, check_shape, texts
from .decoding import MOST_BYTES, check_size

_PERIOD = b"pandas.period"


def parquet_grid(content: bytes, origin: str) -> Grid:
    source = Source(origin)
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        layout = file.metadata
        check_shape(source, layout.num_rows, layout.num_columns)
        unpacked = sum(layout.row_group(group).total_byte_size for group in range(layout.num_row_groups))
        check_size(unpacked, MOST_BYTES, f"{origin}, once unpacked,")
        table = file.read(use_threads=False)
        table.validate(full=True)
        # pandas stores its index last, and an index of plain row numbers under a made-up name.
        order = sorted(range(table.num_columns), key=lambda j: not table.field(j).name.startswith("__index"))
        fields = [table.field(j) for j in order]
        columns = [_text(field, table.column(j).combine_chunks()) for j, field in zip(order, fields)]
    except BrmacroError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, OverflowError):
        raise source.fault(
            "this Parquet file is damaged, truncated or has nested columns. Write it again as a flat table."
        ) from None
    states = np.full((table.num_rows + 1, len(fields)), TEXT, np.uint8)
    states[1:, [_is_numeric(field) for field in fields]] = NUMBER
    names = ["" if field.name.startswith("__index") else field.name for field in fields]
    return Grid.from_columns(source, [pa.concat_arrays([texts([n]), c]) for n, c in zip(names, columns)], states)


def _period_frequency(field: pa.Field) -> str | None:
    """Arrow knows pandas' periods by type only once pandas has registered them, and else by metadata."""
    if isinstance(field.type, pa.ExtensionType) and field.type.extension_name == _PERIOD.decode():
        return str(field.type.freq)
    if (field.metadata or {}).get(b"ARROW:extension:name") == _PERIOD:
        return str(json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _is_numeric(field: pa.Field) -> bool:
    kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_boolean)
    return not _period_frequency(field) and any(is_kind(field.type) for is_kind in kinds)


def _text(field: pa.Field, column: pa.Array) -> pa.Array:
    if frequency := _period_frequency(field):
        ordinals = getattr(column, "storage", column).fill_null(pd.NaT.value).to_numpy()
        periods = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)
        return texts(["" if period is pd.NaT else str(period) for period in periods])
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    elif pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        column = pc.if_else(pc.is_nan(column), None, column)
    return column.cast(pa.large_string()).fill_null("")
