"""Every container gives the same matches, and none is misread."""

import array
import tracemalloc
from collections import deque
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import DIP, places, walk

import shapestream

SMALL = np.random.default_rng(3).integers(0, 100, 60).tolist()
# As floats these would all tie.
LARGE = [None if row % 9 == 4 else 2**62 + sample for row, sample in enumerate(SMALL)]
HOLED = [None if large is None else sample for large, sample in zip(LARGE, SMALL, strict=True)]


def assert_read_as(data: Any, samples: list[int | None]) -> None:
    expected = oracle.matches(samples, DIP)
    assert expected
    assert places(shapestream.find(data, pattern=DIP)) == expected
    assert places(shapestream.find(data, pattern=DIP, explain=True)) == expected
    assert places(shapestream.Matcher(pattern=DIP, type="i64").extend(data)) == expected


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", "bBhHiIlLqQefdg")
def test_any_numeric_type_stride_and_byte_order(code: str, order: str) -> None:
    plain = np.array(SMALL, np.dtype(code).newbyteorder(order))
    unaligned = np.frombuffer(b"\0" + plain.tobytes(), plain.dtype, offset=1)
    for data in (plain, plain.repeat(3)[::3], plain[::-1].copy()[::-1], unaligned):
        assert_read_as(data, SMALL)


def masked(samples: list[int | None], dtype: type) -> np.ndarray:
    return np.ma.array([sample or -1 for sample in samples], dtype, mask=[one is None for one in samples])


@pytest.mark.parametrize(
    "data",
    [
        tuple(HOLED),
        deque(HOLED),
        array.array("f", [np.nan if sample is None else sample for sample in HOLED]),
        [np.nan if sample is None else np.float32(sample) for sample in HOLED],
        [Decimal("NaN") if sample is None else Decimal(sample) for sample in HOLED],
        [pd.NA if sample is None else Fraction(sample) for sample in HOLED],
        masked(HOLED, float),
        pd.Series(HOLED),
        pd.Series(HOLED, dtype="Float32"),
        pd.Series(HOLED, dtype="Sparse[float]"),
        pd.DataFrame({"note": "text", "reading": HOLED}),
        pd.DataFrame({"open": 1.0, "Close": HOLED}),
        pl.Series(HOLED, dtype=pl.Float32),
        pl.Series(HOLED).cast(pl.Decimal(10, 2)),
        pl.DataFrame({"size": 1, "price": HOLED}),
    ],
)
def test_nulls_are_missing_samples(data: Any) -> None:
    assert_read_as(data, HOLED)


@pytest.mark.parametrize(
    "data",
    [
        LARGE,
        [np.nan if sample is None else sample for sample in LARGE],
        [sample and Decimal(sample) for sample in LARGE],
        np.array(LARGE, object),
        masked(LARGE, np.int64),
        *(pd.Series(pd.array(LARGE, dtype)) for dtype in ("Int64", "UInt64", "int64[pyarrow]", object)),
        pd.Series(pd.array(LARGE, "Int64")).astype("category"),
        pd.array(LARGE, "Int64"),
        pa.array(LARGE),
        pl.Series(LARGE),
        pl.Series(LARGE, dtype=pl.Int128),
        pl.concat([pl.Series(LARGE[:20]), pl.Series(LARGE[20:])], rechunk=False),
    ],
)
def test_integers_beside_nulls_are_never_rounded(data: Any) -> None:
    assert_read_as(data, LARGE)


def test_the_extremes_keep_their_order() -> None:
    unsigned = np.array([2**64 - 1, 1, 2**63], np.uint64)
    assert places(shapestream.find(unsigned, pattern=DIP, tree="both")) == [(0, 3, 0)]
    assert places(shapestream.find([np.inf, -np.inf, -0.0], pattern=unsigned)) == [(0, 3, 0)]
    assert shapestream.distance(unsigned, [np.inf, -np.inf, 0]) == 0
    assert shapestream.find([np.inf, -np.inf, 0], pattern=DIP, explain=True)[0].values == (np.inf, -np.inf, 0)
    assert shapestream.find([], pattern=DIP) == shapestream.find([None] * 5, pattern=DIP) == []


@pytest.mark.parametrize("wrap", [np.asarray, lambda data: pd.Series(data, copy=False), pl.Series])
@pytest.mark.parametrize("options", [{}, {"overlap": "best"}])
def test_a_contiguous_array_is_not_copied(wrap: Any, options: dict[str, Any]) -> None:
    samples = walk(3_000_000)
    data, start = wrap(samples), 2**20 - 10
    tracemalloc.start()
    found = shapestream.find(data, pattern=samples[start : start + 40], **options)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 200_000
    # It lies across two of the chunks in which data is handed over.
    assert places(found) == [(start, start + 40, 0)]


BERLIN = ZoneInfo("Europe/Berlin")
# The clocks go back within these hours.
HOURS = pd.date_range("2024-10-27T00:00", periods=6, freq="h", tz=BERLIN)
PRICES = [5, 6, 9, 7, 8, 9]


@pytest.mark.parametrize(
    "times",
    [
        *(HOURS.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
        HOURS.tz_convert(timezone(timedelta(hours=-3))),
        HOURS.tz_convert(None) - pd.Timedelta(days=30_000, nanoseconds=1001),
        HOURS.tz_convert(None) + pd.Timedelta(1, "ns"),
        pd.Series(HOURS).astype(pd.ArrowDtype(pa.timestamp("us", "Europe/Berlin"))),
        HOURS.tz_convert(None).to_numpy().astype(">M8[m]"),
        list(HOURS.to_pydatetime()),
        pl.Series(HOURS.tz_convert(None).to_numpy())
        .dt.replace_time_zone("UTC")
        .dt.convert_time_zone("Asia/Tokyo"),
        pl.Series([date(2024, 1, day) for day in range(1, 7)]),
        [date(2024, 1, day) for day in range(1, 7)],
    ],
)
def test_times_come_back_as_they_went_in(times: Any) -> None:
    for options in ({}, {"every": timedelta(hours=1)}, {"max_gap": np.timedelta64(1, "D")}):
        found = shapestream.find(PRICES, time=times, pattern=DIP, **options)
        [match] = found
        for ours, theirs in ((match.start_time, times[2]), (match.end_time, times[4])):
            assert type(ours) is type(theirs)
            assert str(ours) == str(theirs)
        instant = pd.Timestamp(times[2])
        assert pd.Timestamp(found.to_pandas().start_time[0]).value == instant.value
        assert found.to_polars()["start_time"].dt.epoch("ns")[0] == instant.value
    assert not shapestream.find(PRICES, time=times, pattern=DIP, max_gap="59m")
    [match] = shapestream.Matcher(pattern=DIP).extend(PRICES, time=times)
    assert pd.Timestamp(match.start_time).value == instant.value
    matcher = shapestream.Matcher(pattern=DIP)
    assert [
        one for price, time in zip(PRICES, times, strict=True) for one in matcher.push(price, time=time)
    ] == [match]


def test_a_zone_reaches_the_frames() -> None:
    found = shapestream.find(pd.Series(PRICES, HOURS), pattern=DIP)
    assert found.to_pandas().start_time.dtype == HOURS.dtype
    assert found.to_polars()["start_time"].dtype.time_zone == "Europe/Berlin"


def test_other_times_are_labels_that_no_rule_goes_by() -> None:
    for times in (list("abcdef"), np.arange(6) / 2, np.arange("1500", "1506", dtype="M8[Y]")):
        assert shapestream.find(PRICES, time=times, pattern=DIP)[0].start_time == times[2]
        with pytest.raises(ValueError, match="1678 to 2261"):
            shapestream.find(PRICES, time=times, pattern=DIP, every="1h")


def test_times_out_of_order_are_never_passed_over() -> None:
    with pytest.raises(ValueError, match="newest first"):
        shapestream.find(pd.Series(PRICES, HOURS[::-1]), pattern=DIP)
    shuffled = pd.Series(PRICES, HOURS[[0, 2, 1, 3, 4, 5]])
    with pytest.warns(UserWarning, match="1 samples have a time that steps back"):
        assert len(shapestream.find(shuffled, pattern=DIP)) == 1
    assert not shapestream.find(shuffled, pattern=DIP, late="drop")
    with pytest.raises(ValueError, match="row 2: the time steps back by 1h"):
        shapestream.find(shuffled, pattern=DIP, late="error")
    unknown = pd.Series(PRICES, HOURS.where(HOURS[2] != HOURS))
    assert shapestream.find(unknown, pattern=DIP)[0].start_time is None
    with pytest.raises(ValueError, match="row 2: the sample has no time"):
        shapestream.find(unknown, pattern=DIP, every="1h")
    with pytest.raises(ValueError, match="some times have a zone"):
        shapestream.find([1, 2], time=[datetime(2024, 1, 1), datetime(2024, 1, 2, tzinfo=UTC)], pattern=DIP)


@pytest.mark.parametrize("keys", [["b", "a", None], [7, 2**62 + 1, 2**62]])
@pytest.mark.parametrize(
    "wrap", [list, np.array, pd.Series, pl.Series, lambda keys: pd.Series(keys, dtype="category")]
)
def test_keys_come_back_as_they_went_in(wrap: Any, keys: list[Any]) -> None:
    found = shapestream.find(np.repeat([9, 7, 8], 3), key=wrap(keys * 3), pattern=DIP)
    assert [(match.key, match.start) for match in found] == [(key, 0) for key in keys]
    assert found.to_polars()["key"].to_list() == keys
    assert (
        len(shapestream.find(np.repeat([9, 7, 8], 3), key=wrap(keys * 3), pattern=DIP, keys=str(keys[1])))
        == 1
    )


def test_an_evicted_key_is_a_warning() -> None:
    with pytest.warns(UserWarning, match="2 keys were evicted"):
        shapestream.find([1, 2, 3], key=list("abc"), pattern=DIP, max_keys=1)
