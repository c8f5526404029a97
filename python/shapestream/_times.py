"""Times from any container: as the engine's nanoseconds, and as what a match gives back."""

import contextlib
from collections.abc import Callable
from datetime import UTC, date, datetime, tzinfo
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._libraries import is_null, is_pandas, is_polars

Zoning = Literal["utc", "naive"]

_NO_TIME = -(2**63)
_EPOCHS: dict[Zoning, datetime] = {"naive": datetime(1970, 1, 1), "utc": datetime(1970, 1, 1, tzinfo=UTC)}
_FIRST_DAY, _LAST_DAY = np.datetime64("1677-09-23"), np.datetime64("2262-04-10")
_OUT_OF_RANGE = "is outside the years 1678 to 2261, which nanoseconds can count; shift the times"


def moment_of(time: Any) -> tuple[int, Zoning] | None:
    """Nanoseconds from the Unix epoch, and whether it had a zone. A time without one counts as UTC."""
    finer = 0
    if type(time) is not datetime:
        if is_null(time) or (isinstance(time, np.datetime64) and np.isnat(time)):
            return None
        if isinstance(time, np.datetime64):
            if not _FIRST_DAY <= time.astype("M8[D]") <= _LAST_DAY:
                raise ValueError(f"the time {time} {_OUT_OF_RANGE}")
            return int(time.astype("M8[ns]").astype(np.int64)), "naive"
        if not isinstance(time, date):
            raise TypeError(
                f"the time {time!r:.60} is no datetime; use datetime.fromisoformat(text), "
                "or datetime.fromtimestamp(seconds, UTC)"
            )
        if not isinstance(time, datetime):
            time = datetime(time.year, time.month, time.day)
        finer = getattr(time, "nanosecond", 0)
    # Every push with a time comes through here, and the plain ways are twice as slow.
    zone = time.tzinfo
    zoning: Zoning = "utc" if zone is UTC or (zone is not None and time.utcoffset() is not None) else "naive"
    since = time - _EPOCHS[zoning]
    nanoseconds = (since.days * 86_400 + since.seconds) * 1_000_000_000 + (since.microseconds * 1000 + finer)
    if not -(2**63) < nanoseconds < 2**63:
        raise ValueError(f"the time {time} {_OUT_OF_RANGE}")
    return nanoseconds, zoning


def _as_it_is(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) and label.dtype.kind not in "mM" else label


class Times(NamedTuple):
    """One time a row. Those that are not datetimes are only labels, which no rule can go by."""

    labels: NDArray[Any]
    instants: NDArray[np.datetime64] | None = None
    """In UTC, if there is a zone."""
    zone: tzinfo | None = None
    restore: Callable[[Any], Any] = _as_it_is
    """Turns a label into what the data's own library would give."""

    @property
    def zoning(self) -> Zoning:
        return "naive" if self.zone is None else "utc"

    def steps(self) -> tuple[bool, bool]:
        """Whether any time is later than the one before, and whether any is earlier, or missing."""
        ordered = self.labels if self.instants is None else self.instants.view(np.int64)
        if ordered.dtype.kind not in "iufm" or not (ordered[1:] < ordered[:-1]).any():
            return True, False
        known = ordered if self.instants is None else ordered[ordered != _NO_TIME]
        falls = bool((known[1:] < known[:-1]).any())
        return not falls or bool((known[1:] > known[:-1]).any()), True

    def clock(self) -> NDArray[np.int64]:
        """Nanoseconds from the Unix epoch."""
        if self.instants is None:
            raise ValueError(
                f"`time` holds {self.labels.dtype}, and datetimes of the years 1678 to 2261 are needed here; "
                "convert it first, as with pandas.to_datetime"
            )
        if self.instants.dtype != "M8[ns]" and len(self.instants):
            for extreme in (np.fmin.reduce(self.instants), np.fmax.reduce(self.instants)):
                moment_of(extreme)
        return self.instants.astype("M8[ns]", copy=False).view(np.int64)


def _of_pandas(column: Any) -> Times:
    import pandas as pd

    if column.dtype.kind != "M":
        return _of_array(column.to_numpy() if isinstance(column.dtype, np.dtype) else _objects(column))
    index = pd.DatetimeIndex(column)
    zone = index.tz
    instants = (index if zone is None else index.tz_convert(None)).to_numpy()
    if zone is None:
        return Times(instants, instants, None, pd.Timestamp)
    return Times(instants, instants, zone, lambda instant: pd.Timestamp(instant, tz=UTC).tz_convert(zone))


def _of_polars(series: Any) -> Times:
    from zoneinfo import ZoneInfo

    if not is_polars(series.dtype, "Datetime", "Date"):
        return _of_array(_objects(series) if series.null_count() else series.to_numpy())
    instants, name = series.to_numpy(), getattr(series.dtype, "time_zone", None)
    zone = None if name is None else UTC if name == "UTC" else ZoneInfo(name)

    def restore(instant: Any) -> Any:
        naive = (instant.astype("M8[us]") if instant.dtype == "M8[ns]" else instant).item()
        return naive if zone is None else naive.replace(tzinfo=UTC).astimezone(zone)

    return Times(instants, instants, zone, restore)


def _objects(items: Any) -> NDArray[np.object_]:
    return np.fromiter((None if is_null(item) else item for item in items), object, len(items))


def _of_array(array: NDArray[Any]) -> Times:
    if array.dtype.kind == "M":
        array = array.astype(array.dtype.newbyteorder("="), copy=False)
        return Times(array, array)
    moments = None
    if array.dtype.kind == "O":
        with contextlib.suppress(TypeError, ValueError):
            moments = [moment_of(item) for item in array]
    if moments is None:
        return Times(array)
    zonings = {moment[1] for moment in moments if moment}
    if len(zonings) > 1:
        raise ValueError("some times have a zone and others have none; give all a zone, or none")
    instants = np.array([moment[0] if moment else _NO_TIME for moment in moments], np.int64).view("M8[ns]")
    return Times(array, instants, UTC if "utc" in zonings else None)


def times_of(column: Any) -> Times:
    if is_pandas(column, "Series", "Index"):
        return _of_pandas(column)
    if is_polars(column, "Series"):
        return _of_polars(column)
    is_array = isinstance(column, np.ndarray) and not hasattr(column, "mask")
    return _of_array(column if is_array else _objects(column))
