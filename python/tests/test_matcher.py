"""Live feeds: rule changes, snapshots, and async sources."""

import asyncio
import pickle
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import DIP, ROOT, as_printed, places, run, walk

from shapestream import Match, Matcher, Rule, find

RULES = [
    Rule(shape="v", k=2, overlap="best"),
    Rule(shape="double-top", swings=2, despike=True),
    Rule(like=[walk(30, 2), walk(40, 3)], min_fit=0.3),
]


def test_any_cut_and_any_restore_give_the_same_matches() -> None:
    data, keys = walk(20_000), np.random.default_rng(1).choice(["a", "b"], 20_000)
    matcher, found = Matcher(rules=RULES), []
    for index, (values, names) in enumerate(
        zip(*(np.split(one, [1, 7, 7, 500, 9000]) for one in (data, keys)), strict=True)
    ):
        found += matcher.extend(values, key=names)
        matcher = pickle.loads(pickle.dumps(matcher)) if index % 2 else Matcher.restore(matcher.snapshot())
    assert found + matcher.finish() == find(data, key=keys, rules=RULES)
    assert {match.pattern for match in found} == {"v", "double-top", "example"}


def test_a_pickle_holds_the_snapshot_and_no_private_name() -> None:
    matcher = Matcher(pattern=DIP, type="i64")
    matcher.extend([2**62 + 2, 2**62])
    stored = pickle.dumps(matcher)
    assert matcher.snapshot() in stored
    assert b"shapestream._" not in stored
    assert places(pickle.loads(stored).push(2**62 + 1)) == [(0, 3, 0)]
    with pytest.raises(ValueError, match="cannot use the stored state"):
        Matcher.restore(matcher.snapshot()[:-1])


def test_rust_goes_on_from_a_snapshot(tmp_path: Path) -> None:
    data, matcher = walk(900).tolist(), Matcher(rules=RULES, explain=True)
    matcher.extend(data[:450], key="a")
    (tmp_path / "state").write_bytes(matcher.snapshot())
    in_rust = run("SHAPESTREAM_RUST_SIDE", "resume", tmp_path / "state", "a", *data[450:])
    assert in_rust == [as_printed(match) for match in matcher.extend(data[450:], key="a")] != []


def test_a_snapshot_of_the_first_rust_release_opens() -> None:
    matcher = Matcher.restore((ROOT / "tests/golden/snapshot-1.msgpack").read_bytes())
    found = matcher.push(7.0, "AAA", datetime.fromtimestamp(5, UTC)) + matcher.finish()
    assert {(match.pattern, match.key) for match in found} == {
        ("peak", "AAA"),
        ("rise", "AAA"),
        ("rise", "B"),
    }


def test_changed_rules_release_held_matches_and_see_the_samples_in_hand() -> None:
    matcher = Matcher(pattern=[1, 2, 3, 4], k=1, overlap="best")
    assert not matcher.extend([1, 9, 3, 4])
    with pytest.raises(ValueError, match="two rules"):
        matcher.set_rules([{"pattern": DIP}] * 2)
    assert places(matcher.set_rules([{"name": "peak", "pattern": [1, 3, 2], "tree": "peaks"}])) == [(0, 4, 1)]
    assert matcher.push(3.5) == [Match(pattern="peak", start=2, end=5, distance=0)]


def test_the_clock_closes_bars_and_one_key_can_end() -> None:
    matcher, start = Matcher(pattern=DIP, every="1m"), datetime(2024, 1, 1, tzinfo=UTC)
    for key in "ab":
        assert not matcher.extend(
            [9, 7, 8], key=key, time=[start + timedelta(minutes=one) for one in range(3)]
        )
    assert [match.key for match in matcher.finish("b")] == ["b"]
    [match] = matcher.advance_clock(start + timedelta(minutes=3))
    assert (match.key, match.end_time) == ("a", "2024-01-01T00:02:00Z")


@pytest.mark.parametrize("rows", [10, 100_000])
def test_a_refused_extend_takes_nothing(rows: int) -> None:
    matcher = Matcher(pattern=DIP, missing="error")
    matcher.push(1.0)
    before = matcher.snapshot()
    with pytest.raises(ValueError, match=f"row {rows}: the value is missing"):
        matcher.extend(np.append(walk(rows), np.nan))
    assert matcher.snapshot() == before


@pytest.mark.parametrize("finish", [True, False])
def test_an_async_source_is_read_as_its_matches_are_taken(finish: bool) -> None:
    items = [9, None, np.float64(7), np.array([8.0]), (9, "a"), [1, 9, 3, 4]]
    matcher = Matcher(
        rules=[Rule(name="dip", pattern=DIP), Rule(name="rise", pattern=range(4), k=1, overlap="best")]
    )

    async def source() -> AsyncIterator[Any]:
        for item in items:
            await asyncio.sleep(0)
            yield item

    async def watch() -> list[tuple[str, int, int]]:
        return [
            (one.pattern, one.end, matcher.counts["records"])
            async for one in matcher.watch(source(), finish=finish)
        ]

    assert asyncio.run(watch()) == [("dip", 4, 4), ("dip", 6, 9), ("dip", 8, 9), *[("rise", 6, 9)] * finish]
