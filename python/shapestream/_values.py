"""Samples from any container, as floats or integers that compare exactly as the originals do."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._libraries import is_null, is_pandas, is_polars

_GREATEST_INTEGER = 2**63 - 1
_GREATEST_SAFE_INTEGER = 2**53


class Values(NamedTuple):
    """A numeric array of any type, stride or byte order, and which of its entries are missing, if any."""

    array: NDArray[Any]
    missing: NDArray[np.bool_] | None = None

    @property
    def are_integers(self) -> bool:
        return self.array.dtype.kind != "f"

    def part(self, rows: slice, *, order_only: bool) -> "Values":
        """These rows as the engine takes them, which for contiguous float64 or int64 is no copy."""
        array = self.array[rows]
        missing = None if self.missing is None else np.ascontiguousarray(self.missing[rows])
        if not self.are_integers:
            array = array if missing is None else np.where(missing, np.nan, array)
            with np.errstate(over="ignore", under="ignore"):
                floats = np.require(array, np.float64, ["C", "A", "E"])
            if array.itemsize > 8:
                is_rounded = (floats != array) & ~np.isnan(array)
                _refuse_any(is_rounded, array, rows, "is not exact as float64; round with astype(float)")
            return Values(floats)
        if array.dtype.kind == "u" and array.itemsize == 8:
            if order_only:
                # Taking 2**63 from every sample keeps their order.
                return Values((array ^ np.uint64(2**63)).astype(np.int64), missing)
            is_over = array > np.uint64(_GREATEST_INTEGER)
            is_over = is_over if missing is None else is_over & ~missing
            _refuse_any(is_over, array, rows, "is beyond int64; subtract an offset first")
        return Values(np.require(array, np.int64, ["C", "A", "E"]), missing)

    def whole(self, what: str, *, order_only: bool) -> NDArray[Any]:
        """All of a pattern, an example or a window, in which a hole would silently give another shape."""
        is_shifted = order_only and self.array.dtype.kind == "u" and int(self.array.max(initial=0)) >= 2**63
        array, missing = self.part(slice(0, None), order_only=is_shifted)
        holes = np.flatnonzero(np.isnan(array) if missing is None else missing)
        if len(holes):
            raise ValueError(f"{what} has a missing sample at index {holes[0]}; remove it or fill it in")
        return array


def _refuse_any(is_wrong: NDArray[np.bool_], array: NDArray[Any], rows: slice, reason: str) -> None:
    if is_wrong.any():
        index = int(is_wrong.argmax())
        raise ValueError(f"row {rows.start + index}: {array[index]!s} {reason}")


def sample_of(item: Any) -> int | float | None:
    """One sample as a float or as an int of 64 bits. None is a missing one."""
    if type(item) is int and -(2**63) <= item < 2**63:
        return item
    if isinstance(item, float):
        return float(item)
    kind = type(item).__name__
    if isinstance(item, (int, np.integer, np.bool_)) and kind != "timedelta64":
        if not -_GREATEST_INTEGER - 1 <= int(item) <= _GREATEST_INTEGER:
            raise ValueError("the integer is beyond int64; subtract an offset first, or make it a float")
        return int(item)
    if is_null(item):
        return None
    if kind == "longdouble" and float(item) != item and not np.isnan(item):
        raise ValueError(f"{item!s} is not exact as float64; round it with float()")
    if kind == "Decimal" and item.is_nan():
        return None
    if kind == "Decimal" or (isinstance(item, numbers.Real) and kind != "timedelta64"):
        is_large = _GREATEST_SAFE_INTEGER < abs(item) <= _GREATEST_INTEGER
        return int(item) if is_large and int(item) == item else float(item)
    raise TypeError(f"{item!r:.60} is a {kind}, not a real number; convert it, or use None if it is missing")


def _of_items(items: Sequence[Any], what: str) -> Values:
    kinds = set(map(type, items))
    if kinds <= {float}:
        return Values(np.array(items, np.float64))
    if kinds == {int} and min(items) >= -_GREATEST_INTEGER and max(items) <= _GREATEST_INTEGER:
        return Values(np.array(items, np.int64))
    samples: list[int | float | None] = []
    try:
        for item in items:
            sample = item if type(item) is float else sample_of(item)
            samples.append(sample if sample == sample else None)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{what}, row {len(samples)}: {error}") from None
    if not any(type(sample) is float for sample in samples):
        missing = np.array([sample is None for sample in samples])
        return _masked(np.array([sample or 0 for sample in samples], np.int64), missing)
    for row, sample in enumerate(samples):
        if type(sample) is int and float(sample) != sample:
            raise ValueError(
                f"{what}, row {row}: {sample} would be rounded beside floats; make every sample an integer"
            )
    return Values(np.array(samples, np.float64))


def _masked(array: NDArray[Any], missing: NDArray[np.bool_]) -> Values:
    return Values(array, missing if missing.any() else None)


def _of_pandas(series: Any, what: str) -> Values:
    if isinstance(series.dtype, np.dtype):
        return _of_array(series.to_numpy(), what)
    plain = getattr(series.dtype, "numpy_dtype", np.dtype(object))
    if plain.kind in "biuf":
        return _masked(series.to_numpy(plain, na_value=plain.type(0)), np.asarray(series.isna()))
    # Any other way out of a categorical, sparse or decimal column may pass through floats.
    return _of_items(list(series.array), what)


def _of_polars(series: Any, what: str) -> Values:
    if series.dtype.is_float():
        return Values(series.to_numpy())
    if series.dtype.is_integer() and not str(series.dtype).endswith("128"):
        if series.null_count() == 0:
            return Values(series.to_numpy())
        return Values(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
    return _of_items(series.to_list(), what)


def _of_array(array: NDArray[Any], what: str) -> Values:
    if array.ndim != 1:
        raise ValueError(f"{what} has the shape {array.shape}; give one series, such as array[:, 0]")
    if array.dtype.kind == "O":
        return _of_items(array.tolist(), what)
    if array.dtype.kind not in "biuf":
        remedy = "choose one of its fields" if array.dtype.names else "convert it to real numbers first"
        raise TypeError(f"{what} holds {array.dtype}; {remedy}")
    if hasattr(array, "mask"):
        return _masked(np.asarray(array), np.ma.getmaskarray(array))
    return Values(np.asarray(array))


def values_of(data: Any, what: str) -> Values:
    """Reads one series. An error calls it `what`."""
    if isinstance(data, np.ndarray):
        return _of_array(data, what)
    if is_pandas(data, "Series", "Index"):
        return _of_pandas(data, what)
    if is_polars(data, "Series"):
        return _of_polars(data, what)
    if is_polars(data, "LazyFrame"):
        raise TypeError(f"{what} is a LazyFrame; call collect() first")
    if is_pandas(data, "DataFrame") or is_polars(data, "DataFrame"):
        raise TypeError(f"{what} is a DataFrame; give one of its columns")
    if hasattr(data, "__array__"):
        array = np.asanyarray(data)
        # Containers with nulls turn integers into floats on their way to numpy.
        if (
            array.ndim == 1
            and array.dtype.kind == "f"
            and (hasattr(data, "isna") or hasattr(data, "to_pylist"))
        ):
            return _of_items(data.to_pylist() if hasattr(data, "to_pylist") else list(data), what)
        return _of_array(array, what)
    if isinstance(data, Sequence) and not isinstance(data, (str, bytes, bytearray)):
        return _of_items(data, what)
    raise TypeError(f"{what} is a {type(data).__name__}; give a list, an array or a Series of numbers")
