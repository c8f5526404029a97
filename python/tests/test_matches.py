"""The result as a sequence, as frames and as a drawing."""

import copy
import pickle
from collections.abc import Sequence
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DIP, TICKS, command, walk

import shapestream


def test_it_is_a_sequence_of_plain_values() -> None:
    found = shapestream.find(walk(200), pattern=DIP)
    listed = list(found)
    assert isinstance(found, Sequence)
    assert (found[-1], found[np.int64(2)], found.index(listed[3])) == (listed[-1], listed[2], 3)
    assert found[9:2:-2] == listed[9:2:-2] != found
    assert list(reversed(found)) == listed[::-1]
    assert type(found[0].start) is int
    assert len({*found, *pickle.loads(pickle.dumps(listed))}) == len(found)
    assert repr(found).startswith(f"<{len(found)} matches\n  Match(pattern='pattern', start=")
    with pytest.raises(IndexError):
        found[len(found)]
    with pytest.raises(TypeError, match="columns"):
        found["start"]
    with pytest.raises(TypeError, match="to_pandas"):
        copy.deepcopy(found)


def test_it_is_held_in_arrays() -> None:
    found = shapestream.find(np.arange(100_000.0), pattern=[1, 2])
    columns = found.columns()
    assert np.array_equal(columns["start"], np.arange(99_999))
    assert np.shares_memory(columns["start"], found[10:].columns()["start"])
    frame = found.to_pandas()
    frame.loc[0, "start"] = 5
    assert found[0].start == 0


def test_frames_have_each_field_and_nulls_where_a_rule_lacks_one() -> None:
    data = pd.read_csv(TICKS, parse_dates=["time"])
    example = data.price[data.symbol == "SIM1"][100:140]
    rules = [{"shape": "v", "k": 1}, {"like": example}, {"shape": "peak", "swings": ["1%", "2%"]}]
    for source in (data, TICKS):
        found = shapestream.find(source, key="symbol", rules=rules, explain=True)
        assert {match.pattern for match in found} == {"v", "example", "peak"}
        pandas, polars = found.to_pandas(), found.to_polars()
        assert list(pandas) == polars.columns == list(shapestream.Match.__dataclass_fields__)
        for name in ("pattern", "key", "end", "fit", "example", "known_at", "known_time", "swing_size"):
            expected = [getattr(match, name) for match in found]
            assert [None if pd.isna(one) else one for one in pandas[name]] == expected
            assert polars[name].to_list() == expected
        assert polars["values"].to_list() == [list(match.values) for match in found]


def test_an_empty_result_has_the_same_columns() -> None:
    for data in (TICKS, pd.read_csv(TICKS, parse_dates=["time"])):
        some, none = (shapestream.find(data, key="symbol", shape="peak", swings=size) for size in ("1%", 1e9))
        assert (bool(some), bool(none)) == (True, False)
        assert some.to_polars().schema == none.to_polars().schema
        assert list(some.to_pandas()) == list(none.to_pandas())


class Tags(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.found: list[tuple[str, dict[str, str | None]]] = []
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.found.append((tag, dict(attrs)))


def test_the_drawing_is_the_commands_report(tmp_path: Path) -> None:
    options = {"key": "symbol", "shape": "double-bottom", "k": 2, "overlap": "best"}
    command("match", TICKS, {**options, "report": tmp_path / "report.html"})
    for data in (TICKS, pd.read_csv(TICKS, parse_dates=["time"])):
        found = shapestream.find(data, **options)
        assert found.to_html() == (tmp_path / "report.html").read_text()
        assert "<b>3 matches</b>" in found[7:1:-2].to_html()
        assert "<b>0 matches</b>" in found[:0].to_html()


def test_text_stays_text_in_a_notebook() -> None:
    text = '"></iframe><script>alert(1)</script>'
    data = np.array([9.0, 7.0, 8.0])
    found = shapestream.find(data, key=text, pattern=DIP, name=text)
    [(tag, frame)] = Tags(found._repr_html_()).found
    assert (tag, frame["sandbox"]) == ("iframe", None)
    inner = {tag for tag, _ in Tags(frame["srcdoc"]).found}
    assert "svg" in inner
    assert not inner & {"script", "iframe"}

    data[1] = 10
    assert [tag for tag, _ in Tags(found._repr_html_()).found] == ["pre"]
    with pytest.raises(ValueError, match="the data has changed"):
        found.to_html()
