"""One field of many matches, and its forms in numpy, pandas and polars."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._libraries import is_null
from ._match import Match
from ._table import Table
from ._times import Times

if TYPE_CHECKING:
    from ._native import _Table

_POSITION_OF_TIME = {"start_time": ("start", 0), "end_time": ("end", -1)}


class Column(NamedTuple):
    numbers: NDArray[Any]
    """-1 or NaN where a match lacks the field. With labels, they are indexes of those."""
    labels: NDArray[Any] | None = None
    zone: tzinfo | None = None
    restore: Callable[[Any], Any] | None = None

    def item(self, index: int) -> Any:
        number = self.numbers.item(index)
        if not number >= 0:
            return None
        if self.labels is None:
            return number
        label = self.labels[number]
        if is_null(label) or (isinstance(label, np.datetime64) and np.isnat(label)):
            return None
        return label if self.restore is None else self.restore(label)

    def to_numpy(self) -> NDArray[Any]:
        if self.labels is None:
            return self.numbers
        is_absent = self.numbers < 0
        if not is_absent.any():
            return self.labels.take(self.numbers)
        is_time = self.labels.dtype.kind in "mM"
        array = np.full(len(is_absent), "NaT" if is_time else None, self.labels.dtype if is_time else object)
        array[~is_absent] = self.labels[self.numbers[~is_absent]]
        return array

    def to_pandas(self) -> Any:
        import pandas as pd

        array = self.to_numpy()
        if self.labels is None and array.dtype.kind == "i" and (array < 0).any():
            return pd.arrays.IntegerArray(array, array < 0, copy=True)
        if array.dtype.kind == "M" and self.zone is not None:
            return pd.Series(array).dt.tz_localize("UTC").dt.tz_convert(self.zone)
        return pd.Series(array).infer_objects()

    def to_polars(self) -> Any:
        import polars as pl

        array = self.to_numpy()
        if self.labels is None:
            return pl.Series(array.copy()).scatter(np.flatnonzero(~(array >= 0)), None)
        if array.dtype.kind == "O":
            return pl.Series(
                [_without_tuples(item) for item in array], dtype=None if len(array) else pl.String
            )
        if array.dtype.kind in "mM" and array.dtype not in ("M8[D]", *_FINE_UNITS):
            array = array.astype(f"{array.dtype.kind}8[ms]")
        series = pl.Series(array)
        if self.zone is None:
            return series
        # polars has no fixed offsets, so those stay in UTC.
        name = getattr(self.zone, "key", None) or getattr(self.zone, "zone", None) or "UTC"
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(name)


_FINE_UNITS = [f"{kind}8[{unit}]" for kind in "mM" for unit in ("ms", "us", "ns")]


def _without_tuples(item: Any) -> Any:
    """polars takes lists of one type, and records for the pairs of `spikes`."""
    if not isinstance(item, tuple):
        return item
    return [{"position": one[0], "value": one[1]} if isinstance(one, tuple) else one for one in item]


def _objects(items: Sequence[Any]) -> NDArray[np.object_]:
    return np.fromiter(items, object, len(items))


def _at_rows(times: Times, rows: NDArray[np.int64]) -> Column:
    """Copies the times, since the data may change afterwards."""
    is_present = rows >= 0
    numbers = np.where(is_present, is_present.cumsum() - 1, -1)
    return Column(numbers, times.labels[rows[is_present]], times.zone, times.restore)


def columns_of(found: "_Table", table: Table | None) -> dict[str, Column]:
    """The engine's result, with the keys and times of `table` if it searched one."""
    arrays, explanations = found
    columns: dict[str, Column] = {}
    count = len(arrays["start"][0])  # type: ignore[arg-type]
    for name, (numbers, texts) in arrays.items():
        # A search in place has one rule, and keeps no number for it.
        numbers = np.broadcast_to(np.int64(0), count) if numbers is None else numbers
        if table and table.times and name.endswith("_time"):
            columns[name] = _at_rows(table.times, numbers)
        elif table and table.keys and name == "key":
            columns[name] = Column(numbers, _objects([table.keys.labels[text] for text in texts or ()]))
        else:
            columns[name] = Column(numbers, None if texts is None else _objects(texts))
    for name, (position, offset) in _POSITION_OF_TIME.items():
        if table and table.times and name not in columns:
            columns[name] = _at_rows(table.times, columns[position].numbers + offset)
    for name in {name for explanation in explanations for name in explanation}:
        columns[name] = Column(np.arange(count), _objects([one.get(name) for one in explanations]))
    for column in columns.values():
        column.numbers.flags.writeable = False
    return {name: columns[name] for name in Match.__dataclass_fields__ if name in columns}
