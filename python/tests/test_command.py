"""The package against the command, from a file, from frames and as a stream."""

from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl
import pytest
from support import DIP, ROOT, TICKS, as_printed, command

import shapestream

FRAME = pd.read_csv(TICKS, parse_dates=["time"])
EXAMPLE = FRAME.price[FRAME.symbol == "SIM1"].to_numpy()[100:140]

SEARCHES: list[dict[str, Any]] = [
    {"pattern": [5, 3, 1, 2, 4], "k": 1},
    {"pattern": [1, 5, 2, 4, 3], "tree": "both", "explain": True, "min_range": 0.05, "name": "zigzag"},
    {"shape": "double-bottom", "k": 2, "overlap": "best", "skip_repeats": True},
    {"shape": "v", "length": 7, "every": "10s", "bar": "mean", "overlap": "first"},
    {"shape": "peak", "length": 5, "every": 4, "despike": True, "max_gap": "1m", "late": "drop"},
    {"shape": "head-and-shoulders", "swings": "0.5%", "despike": True, "explain": True},
    {"shape": "double-top", "swings": ["0.2%", "0.5%"], "level": "0.3%"},
    {"shape": "double-bottom", "top": 5},
    {"like": EXAMPLE, "min_fit": 0.2, "stretch": 1.2, "size_within": 5, "explain": True},
    {"like": EXAMPLE, "top": 4},
    {"rules": ROOT / "examples/rules.toml"},
]


def with_example_file(options: dict[str, Any], folder: Path) -> dict[str, Any]:
    if "like" not in options:
        return options
    (folder / "example.txt").write_text("\n".join(map(repr, options["like"].tolist())))
    return {**options, "like": folder / "example.txt"}


@pytest.mark.parametrize("options", SEARCHES)
def test_matches_are_the_commands(options: dict[str, Any], tmp_path: Path) -> None:
    expected = command("match", TICKS, {"key": "symbol", **with_example_file(options, tmp_path)})
    polars = pl.read_csv(TICKS, try_parse_dates=True)
    for data in (TICKS, str(TICKS), FRAME, FRAME.set_index(["time", "symbol"]).price, polars):
        assert [as_printed(match) for match in shapestream.find(data, key="symbol", **options)] == expected
    if "top" not in options:
        matcher = shapestream.Matcher(**options)
        found = [*matcher.extend(FRAME[:1500], key="symbol")]
        for time, symbol, price in FRAME[1500:].itertuples(index=False):
            found += matcher.push(price, symbol, time)
        assert [as_printed(match) for match in found + matcher.finish()] == expected


def test_one_series_has_the_commands_times_across_holes(tmp_path: Path) -> None:
    series = (
        FRAME[FRAME.symbol == "SIM2"].set_index("time").price.mask(lambda price: price.index.second % 7 == 0)
    )
    series.to_csv(tmp_path / "holes.csv", date_format="%Y-%m-%dT%H:%M:%SZ")
    for options in ({"pattern": DIP}, {"pattern": DIP, "missing": "break"}):
        expected = command("match", tmp_path / "holes.csv", options)
        assert [as_printed(match) for match in shapestream.find(series, **options)] == expected


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "double-bottom", "seed": 5},
        {"shape": "v", "k": 3, "budget": "100/hour"},
        {"like": EXAMPLE, "budget": "5/1000"},
        {"shape": "double-top", "swings": "auto"},
    ],
)
def test_trials_are_the_commands(options: dict[str, Any], tmp_path: Path) -> None:
    printed = command("tune", TICKS, {"key": "symbol", **with_example_file(options, tmp_path)})
    for data in (TICKS, FRAME):
        tuning = shapestream.tune(data, key="symbol", **options)
        setting = next(name for name in ("size", "min_fit", "k") if name in printed[0])
        trials = {getattr(trial, setting): trial for trial in tuning.trials}
        for line in printed:
            ours = as_printed(trials[line[setting]])
            shared = ours.keys() & line.keys()
            assert {"matches", "disjoint", "shuffled_disjoint"} <= shared
            assert {name: ours[name] for name in shared} == {name: line[name] for name in shared}
            assert line.get("suggested", False) == (trials[line[setting]] is tuning.suggested)
        assert tuning.to_pandas().to_dict("list") == tuning.to_polars().to_dict(as_series=False)


def test_tuning_by_known_events_speaks_in_keywords() -> None:
    exact = shapestream.find(FRAME, key="symbol", shape="double-bottom", k=1, overlap="first")
    events = [(match.key, match.start, match.end) for match in exact]
    tuning = shapestream.tune(FRAME, key="symbol", shape="double-bottom", events=events)
    assert (tuning.suggested.k, tuning.suggested.precision, tuning.suggested.recall) == (1, 1.0, 1.0)
    assert tuning.advice.startswith("try k=1,")


def test_a_file_takes_input_flags_and_its_notes_are_warnings(tmp_path: Path) -> None:
    path = tmp_path / "prices.csv"
    path.write_text("day;close\n04/01/2024;8,5\n03/01/2024;-999\n02/01/2024;7,5\n01/01/2024;9,5\n")
    with pytest.warns(UserWarning, match="read from the end") as caught:
        [match] = shapestream.find(path, pattern=DIP, time="day", na=-999, date_order="dmy")
    assert (match.start, match.end, match.end_time, caught[0].filename) == (0, 4, "04/01/2024", __file__)
    path.write_text("value\n9\n7\n8\n9\noops\n")
    with pytest.warns(UserWarning, match="line 6|skipped 1 unreadable"):
        assert len(shapestream.find(path, pattern=DIP)) == 1
    with pytest.raises(ValueError, match="line 6"):
        shapestream.find(path, pattern=DIP, strict=True)
    assert len(shapestream.distances(ROOT / "examples/data/ticks.csv", DIP)) == 2998
