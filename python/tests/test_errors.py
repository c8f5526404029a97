"""Bad input names its place and the remedy, and nothing panics."""

import contextlib
import itertools
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import DIP, TICKS, walk

import shapestream
from shapestream import Matcher, distance, find, tune

FRAME = pd.DataFrame({"bid": [1.0, 2.0], "ask": [2.0, 3.0], "symbol": ["a", "b"]})


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        ([1, "2"], {}, TypeError, "row 1: '2' is a str"),
        ([[1, 2], [3, 4]], {}, TypeError, "row 0: .* is a list"),
        ([1, 2**64], {}, ValueError, "row 1: .*beyond int64; subtract"),
        ([0.5, 2**53 + 1], {}, ValueError, "row 1: 9007199254740993 would be rounded"),
        (
            np.array([1, 2**53 + 1]),
            {"type": "f64"},
            ValueError,
            'row 1: .* not exact as f64; pass type="i64"',
        ),
        (np.array([1, 2**63], np.uint64), {"overlap": "best"}, ValueError, "row 1: .*beyond int64"),
        (np.zeros((4, 1)), {}, ValueError, r"shape \(4, 1\); give one series"),
        (np.zeros(4, complex), {}, TypeError, "complex128; convert"),
        (np.zeros(4, "M8[s]"), {}, TypeError, "datetime64"),
        (np.zeros(4, [("a", "f8")]), {}, TypeError, "choose one of its fields"),
        (pd.Series(["1.5"]), {}, TypeError, "row 0: '1.5' is a str"),
        (pl.Series(["1.5"]), {}, TypeError, "row 0: '1.5' is a str"),
        (pl.LazyFrame(), {}, TypeError, "collect"),
        (iter([1]), {}, TypeError, "give a list"),
        ({1: 2}, {}, TypeError, "is a dict"),
        (FRAME, {}, ValueError, r"pass `value`, one of \['bid', 'ask', 'symbol'\]"),
        (pd.DataFrame({"price": ["1.5"], "size": [3]}), {}, TypeError, "the column 'price', row 0"),
        (FRAME, {"value": "Bid"}, ValueError, "no column 'Bid'; choose from"),
        (FRAME[["bid", "bid"]], {"value": "bid"}, ValueError, "several columns"),
        (FRAME.bid, {"key": FRAME.symbol[::-1]}, ValueError, "another index"),
        (FRAME.bid, {"time": "when"}, TypeError, "has no columns"),
        ([1, 2], {"value": "bid"}, TypeError, "leave it out"),
        ([1, 2], {"key": ["a"]}, ValueError, "for 2 values"),
        ([1, 2], {"key": [1, "1"]}, ValueError, "same text"),
        ([1, 2], {"key": ["a", "b" * 300]}, ValueError, "row 1: a key of 300 bytes"),
        ([1, 2], {"every": "5m"}, ValueError, "give them with `time`"),
        ([1, 2], {"na": -999}, TypeError, "`na` is for files"),
        ([1.0] * 5000 + [None], {"missing": "error"}, ValueError, "row 5000: the value is missing"),
        ([1, -1], {"swings": "1%"}, ValueError, "row 1: .* as in swings=0.25"),
        ([], {"overlapp": "all"}, TypeError, "did you mean 'overlap'"),
        ([], {"overlap": "none"}, ValueError, "`overlap`: .*`all`, `first`, `best`"),
        ([], {"k": -1}, ValueError, "`k`: .* 0 or more"),
        ([], {"k": 1.5}, TypeError, "`k`: .* an integer"),
        ([], {"max_gap": 5}, TypeError, "`max_gap`: .* duration"),
        ([], {"max_gap": timedelta(0)}, ValueError, "`max_gap`: it cannot be zero"),
        ([], {"top": 0}, ValueError, "`top` is 0"),
        ([], {"top": 1, "k": 1}, ValueError, "remove one"),
        ([], {"shape": "v"}, ValueError, "both `pattern` and `shape`"),
        ([], {"pattern": None}, ValueError, "nothing to look for"),
        ([], {"pattern": []}, ValueError, "has 0 samples"),
        ([], {"pattern": [1, None]}, ValueError, "`pattern` has a missing sample at index 1"),
        ([], {"pattern": None, "shape": "--vee"}, ValueError, '"--vee"'),
        ([], {"pattern": None, "like": "beat.csv"}, TypeError, "give its numbers"),
        ([], {"rules": [{"shape": "v"}]}, TypeError, "beside `rules`"),
        ([], {"pattern": None, "rules": [{"shape": "v"}, {}]}, ValueError, r"rules\[1\]: .*nothing to look"),
        ([], {"pattern": None, "rules": [{"shape": "v"}] * 2}, ValueError, "two rules are named"),
        (TICKS.with_name("absent.csv"), {}, FileNotFoundError, "absent.csv"),
        (TICKS.parent, {}, ValueError, "not a regular file"),
        (TICKS, {"value": "volume"}, ValueError, "volume.*price"),
        (TICKS, {"date_order": "up"}, ValueError, "`date_order`: .*dmy"),
    ],
)
def test_find_refuses(data: Any, options: dict[str, Any], error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        find(data, **{"pattern": DIP, **options})


@pytest.mark.skipif(np.finfo(np.longdouble).eps == np.finfo(float).eps, reason="long double is double here")
def test_a_long_double_is_not_rounded() -> None:
    data = np.array([1, 1 + np.finfo(np.longdouble).eps])
    for given in (data, list(data)):
        with pytest.raises(ValueError, match=r"row 1: .* not exact as float64"):
            find(given, pattern=DIP)


def test_the_other_functions_refuse(tmp_path: Path) -> None:
    with pytest.raises(ValueError, match="give it the pattern's 3"):
        distance([1, 2], DIP)
    with pytest.raises(ValueError, match="the window has a missing sample at index 1"):
        shapestream.outliers([1, np.nan, 2], DIP)
    with pytest.raises(ValueError, match="give more history"):
        tune([1, 2], pattern=DIP)
    with pytest.raises(ValueError, match="needs times"):
        tune(walk(100), pattern=DIP, budget="1/day")
    with pytest.raises(TypeError, match=r"events\[0\].*give \(start, end\)"):
        tune(walk(100), pattern=DIP, events=[("a", 1, 2)])
    with pytest.raises(TypeError, match="fromtimestamp"):
        Matcher(pattern=DIP).push(1.0, time=1_700_000_000)
    with pytest.raises(ValueError, match='pass type="i64"'):
        Matcher(pattern=DIP).push(2**53 + 1)
    with pytest.warns(UserWarning, match="with k=1, every window matches 'pattern'"):
        find([], pattern=DIP, k=1)
    (tmp_path / "rules.toml").write_text('[[rule]]\nname = "a"\nshape = "w"\n', "utf-16")
    with pytest.raises(ValueError, match=r"rules\.toml: line 3"):
        Matcher(rules=tmp_path / "rules.toml")


ODD = [
    *(0, -1, 2**63 - 1, 2**64 - 1, 10**400, 1e308, -1e-308, np.nan, np.inf, True, 1j, object()),
    *("", "x", "\ud800", "1e999%", b"x", [], [[]], [None], {}, (1, 2), np.array(1), np.zeros((2, 2))),
    *(timedelta.max, timedelta(-1), np.timedelta64("NaT", "s"), np.datetime64("9999"), pd.NA, pd.NaT),
]
RULES = [{"pattern": [1, 3, 2, 4]}, {"shape": "v"}, {"shape": "double-top", "swings": 1}, {"like": walk(12)}]
SETTINGS = ["type", "missing", "skip_repeats", "late", "max_gap", "max_keys", "idle_timeout"]


@pytest.mark.parametrize(
    "name", [*shapestream.Rule.__annotations__, *SETTINGS, "value", "key", "time", "top", "explain", "seed"]
)
def test_any_value_of_any_option_works_or_is_refused(name: str) -> None:
    data = pd.DataFrame({"price": walk(40)}, pd.date_range("2024", periods=40))
    refused = 0
    for rule, odd, function in itertools.product(RULES, ODD, (find, tune)):
        try:
            with warnings.catch_warnings(action="ignore"):
                function(data, **{**rule, name: odd})
        except (TypeError, ValueError):
            refused += 1
    assert refused > len(ODD)


def test_any_record_is_taken_or_refused() -> None:
    matcher, taken = Matcher(pattern=DIP), 0
    for value, key, time in itertools.product([1.0, *ODD], ["a", *ODD], [None, *ODD]):
        with contextlib.suppress(TypeError, ValueError):
            matcher.push(value, key, time)
            taken += 1
    assert matcher.counts["records"] == taken > 0
