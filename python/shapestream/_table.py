"""Data in memory as values, keys and times, and the choice of a frame's columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ._keys import Keys, keys_of
from ._libraries import is_pandas, is_polars
from ._times import Times, times_of
from ._values import Values, values_of

_VALUE_NAMES = ("close", "price", "value", "last")


class Table(NamedTuple):
    values: Values
    keys: Keys | None
    times: Times | None


def _is_column(given: Any) -> bool:
    """Whether it has an entry a row, and is not a column's name."""
    if isinstance(given, (str, bytes, tuple)):
        return False
    return isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0 or is_polars(given, "Series")


def _is_numeric(dtype: Any) -> bool:
    return bool(dtype.kind in "iuf" if hasattr(dtype, "kind") else dtype.is_numeric())


def _is_datetime(dtype: Any) -> bool:
    return is_polars(dtype, "Datetime", "Date") or getattr(dtype, "kind", None) == "M"


def _levels(data: Any) -> list[Any]:
    if not is_pandas(data, "Series", "DataFrame"):
        return []
    return [data.index.get_level_values(level) for level in range(data.index.nlevels)]


def _column(data: Any, columns: list[tuple[Any, Any]], keyword: str, given: Any) -> Any:
    if _is_column(given):
        if getattr(given, "ndim", 1) != 1 or len(given) != len(data):
            shape = getattr(given, "shape", None) or (len(given),)
            raise ValueError(f"`{keyword}` has the shape {shape} for {len(data)} values; give one for each")
        if is_pandas(given, "Series") and _levels(data) and not given.index.equals(data.index):
            raise ValueError(f"`{keyword}` has another index than the data; align them, or pass to_numpy()")
        return given
    levels = [level for level in _levels(data) if level.name is not None]
    named = [data[name] for name, _ in columns if name == given]
    named = named or [level for level in levels if level.name == given]
    if len(named) > 1 or (named and is_pandas(named[0], "DataFrame")):
        raise ValueError(f"`{keyword}`: several columns are called {given!r}; rename all but one")
    if named:
        return named[0]
    names = [name for name, _ in columns] + [level.name for level in levels]
    if not columns:
        raise TypeError(f"`{keyword}` is {given!r:.60}, but the data has no columns; give one for each value")
    raise ValueError(f"`{keyword}`: there is no column {given!r:.60}; choose from {names!r:.400}")


def _usual_value(columns: list[tuple[Any, Any]], taken: list[Any]) -> Any:
    numeric = [name for name, dtype in columns if _is_numeric(dtype) and name not in taken]
    # A price that is held as text is an error, and no reason to read another column.
    usual = [name for name, _ in columns if str(name).strip().lower() in _VALUE_NAMES and name not in taken]
    candidates = usual or numeric
    if len(candidates) == 1:
        return candidates[0]
    names = [name for name, _ in columns]
    raise ValueError(f"it is not plain which column has the samples; pass `value`, one of {names!r:.400}")


def _usual_time(data: Any, columns: list[tuple[Any, Any]], taken: list[Any]) -> Any:
    in_index = [level for level in _levels(data) if _is_datetime(level.dtype) and level.name not in taken]
    names = [name for name, dtype in columns if _is_datetime(dtype) and name not in taken]
    if len(in_index) == 1:
        return in_index[0]
    return _column(data, columns, "time", names[0]) if len(names) == 1 and not in_index else None


def table_of(data: Any, value: Any, key: Any, time: Any) -> Table:
    """`value`, `key` and `time` are the names of columns, or the last two have an entry for each value."""
    is_frame = is_pandas(data, "DataFrame") or is_polars(data, "DataFrame")
    columns = list(zip(data.columns, data.dtypes, strict=True)) if is_frame else []
    taken = [name for name in (key, time) if name is not None and not _is_column(name)]
    if _is_column(value):
        raise TypeError("`value` names one column; for several, melt the frame and pass `key`")
    if is_frame:
        value = _usual_value(columns, taken) if value is None else value
        values = values_of(_column(data, columns, "value", value), f"the column {value!r}")
    elif value is None:
        values = values_of(data, "the data")
    else:
        raise TypeError("`value` names a column, and the data has none; leave it out")

    keys: Keys | None
    if isinstance(key, str) and not is_frame and all(level.name != key for level in _levels(data)):
        keys = Keys.one(key)
    else:
        keys = None if key is None else keys_of(_column(data, columns, "key", key))
    time = _usual_time(data, columns, taken) if time is None else _column(data, columns, "time", time)
    return Table(values, keys, None if time is None else times_of(time))
