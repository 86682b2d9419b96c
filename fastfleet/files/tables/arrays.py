"""Tables that are typed already: arrays, pandas objects, .npy, .mat and Parquet."""

import io
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .cells import matching
from .headings import heading
from .table import MAX_COLUMNS, Table, check_size, damaged_as

_MAT_NUMBERS = ("double", "single", "int", "uint")


def from_memory(data: Any, form: str = "array") -> Table:
    if not isinstance(data, pd.Series | pd.DataFrame):
        data = _array_frame(data)
    frame = data.to_frame(name=data.name or 0) if isinstance(data, pd.Series) else data
    check_size(*frame.shape)
    index = frame.index
    names = ["" if isinstance(name, int) else str(name) for name in frame.columns]
    columns = [frame.iloc[:, k].array for k in range(len(names))]
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.nlevels == 1 and (
        index.dtype.kind not in "iu" or heading(str(index.name)).mentions_time
    ):
        names.insert(0, str(index.name or ("time" if index.dtype.kind == "f" else "")))
        columns.insert(0, index.array)
    if any(column.dtype.kind == "c" for column in columns):
        raise ValueError("the data holds complex numbers")
    numbered = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(1, len(frame) + 1))
    return Table(numbered, names, form, from_text=False)


def _array_frame(data: Any) -> pd.DataFrame:
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    array = np.asarray(data)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if array.dtype.names:
        return pd.DataFrame(array.ravel())
    array = np.atleast_1d(array.squeeze()) if array.ndim else array
    if array.ndim not in (1, 2):
        raise ValueError(f"expected a file or a list of samples, not the shape {array.shape}")
    check_size(max(array.shape), min(array.shape) if array.ndim == 2 else 1)
    # Samples run along the longer side.
    return pd.DataFrame(array.T if array.shape[0] < array.shape[-1] else array)


def read_npy(data: bytes) -> Table:
    stream, npy = io.BytesIO(data), np.lib.format
    with damaged_as(".npy file"):
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded: save plain numbers")
    check_size(rows=max(shape, default=0), size=math.prod(shape) * dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise ValueError("it is a truncated .npy file")
    with damaged_as(".npy file"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return from_memory(array, ".npy array")


def read_parquet(data: bytes) -> Table:
    from pyarrow import BufferReader, parquet

    with damaged_as("Parquet file"):
        file = parquet.ParquetFile(BufferReader(data))
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    check_size(about.num_rows, about.num_columns, max(size, 8 * about.num_rows * about.num_columns))
    with damaged_as("Parquet file"):
        frame = file.read().to_pandas()
    return from_memory(frame, "Parquet")


def read_mat(data: bytes, variable: str | None) -> Table:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("it is a version 7.3 .mat file: save it again with -v7")
    with damaged_as(".mat file"), warnings.catch_warnings(action="ignore"):
        listed, objects = _mat_variables(data)
    sizes = {
        name: math.prod(shape)
        for name, shape, kind in listed
        if kind.startswith(_MAT_NUMBERS) and math.prod(shape) > 1 and not name.startswith("__")
    }
    times = [name for name in sizes if heading(name).is_time]
    if len(sizes) == 2 and not times:  # Such as time_vector. Its values will tell.
        times = [name for name in sizes if heading(name).mentions_time][:1]
    choices = [name for name in sizes if name not in times] or times
    if variable is not None:
        choices = matching(str(variable), list(sizes))
    if len(choices) != 1:
        problem = "it has several variables" if choices else f"it has no variable {variable!r}"
        if not sizes:
            raise ValueError(
                "no samples: it has no array of numbers outside structs, cells and tables"
            )
        raise ValueError(f"{problem}. Choose one as variable (--variable): {', '.join(sizes)}")
    chosen = choices[0]
    wanted = [name for name in times if name != chosen and sizes[name] == sizes[chosen]][:1]
    wanted.append(chosen)
    check_size(rows=sizes[chosen] // MAX_COLUMNS, size=8 * sizes[chosen] * len(wanted))
    check_size(rows=max(max(shape) for name, shape, _ in listed if name == chosen))
    with damaged_as(".mat file"), warnings.catch_warnings(action="ignore"):
        loaded = loadmat(io.BytesIO(data), variable_names=wanted)
        arrays = {name: np.squeeze(loaded[name]) for name in wanted}
    vectors = all(array.ndim == 1 for array in arrays.values())
    table = from_memory(pd.DataFrame(arrays) if vectors else arrays[chosen], f"variable {chosen!r}")
    if objects:
        table.notes.append(
            f"skipped {objects} MATLAB object(s), such as a datetime: save times with datenum"
        )
    return table


def _mat_variables(data: bytes) -> tuple[list[tuple[str, tuple[int, ...], str]], int]:
    """Each one's name, shape and class, and how many are objects, on which `whosmat` fails."""
    from scipy.io.matlab import varmats_from_mat, whosmat

    try:
        return whosmat(io.BytesIO(data)), 0
    except TypeError:
        listed, objects = [], 0
    for _, alone in varmats_from_mat(io.BytesIO(data)):
        try:
            listed += whosmat(alone)
        except TypeError:
            objects += 1
    return listed, objects
