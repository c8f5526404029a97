"""The matcher for live feeds."""

from collections.abc import AsyncIterable, AsyncIterator
from datetime import date
from typing import Any, Self, SupportsFloat, TypeAlias, Unpack

import numpy as np

from . import _native
from ._columns import columns_of
from ._match import Match
from ._matches import Matches
from ._options import MatcherOptions, Rule, Settings, as_json, split
from ._rules import GivenRules, rules_of, warn_of_open
from ._source import arrays_of
from ._table import table_of
from ._times import moment_of
from ._values import sample_of

Time: TypeAlias = date | np.datetime64


def _no_key(key: object) -> TypeError:
    return TypeError(f"the key {key!r:.60} is a {type(key).__name__}; give a str")


class Matcher:
    """Watches a live feed for one rule or several. Each key has its own windows, in bounded memory.

    >>> matcher = Matcher(pattern=[3, 1, 2], name="dip")
    >>> len(matcher.extend([20.0, 21.5, 19.0], key="boiler"))
    0
    >>> matcher.push(19.5, "boiler")
    [Match(pattern='dip', key='boiler', start=1, end=4, distance=0)]

    It takes the `rules`, rule fields and settings of `find`. Samples are compared as floats unless
    `type="i64"`. Each call returns the matches that it made due; their keys are text, and so are their
    times, in ISO 8601 and in UTC if they had a zone. It can be pickled, and serves one thread at a time.
    """

    __slots__ = ("_stream",)

    def __init__(
        self, *, rules: GivenRules | None = None, explain: bool = False, **options: Unpack[MatcherOptions]
    ) -> None:
        fields, settings = split(options, Rule, Settings)
        built = rules_of(rules, fields)
        warn_of_open(built)
        self._stream = _native.Stream(_native.Setup(built, as_json({**settings, "explain": explain})), Match)

    def push(
        self, value: SupportsFloat | None, key: str | None = None, time: Time | None = None
    ) -> list[Match]:
        """Take one sample. None and NaN are missing ones, and a time without a zone counts as UTC."""
        if key is not None and not isinstance(key, str):
            raise _no_key(key)
        sample = value if type(value) is float else sample_of(value)
        return self._stream.push(sample, key, None if time is None else moment_of(time))

    def extend(self, data: Any, *, value: Any = None, key: Any = None, time: Any = None) -> Matches:
        """Take many samples, from data in memory as `find` does. For one series, `key` may be one str.

        If a row is refused, or Ctrl-C stops the search, no row has been taken.
        """
        table = table_of(data, value, key, time)
        times = table.times
        arrays = arrays_of(table, times.clock(), times.zoning) if times else arrays_of(table, None, None)
        return Matches(columns_of(self._stream.extend(arrays, len(table.values.array)), None))

    async def watch(self, source: AsyncIterable[Any], *, finish: bool = True) -> AsyncIterator[Match]:
        """Yield the matches in an async source, which is read no faster than they are taken.

        An item is a sample, a tuple of the arguments of `push`, or a list, array, Series or DataFrame for
        `extend`. When the source ends so does the feed, unless `finish` is false.
        """
        if not isinstance(source, AsyncIterable):
            raise TypeError(f"the source is a {type(source).__name__}; give an async one, or use extend()")
        async for item in source:
            found: list[Match] | Matches
            if isinstance(item, tuple):
                found = self.push(*item)
            elif hasattr(item, "__len__") and not isinstance(item, (str, bytes)):
                found = self.extend(item)
            else:
                found = self.push(item)
            for match in found:
                yield match
        for match in self.finish() if finish else ():
            yield match

    def finish(self, key: str | None = None) -> list[Match]:
        """End the feed of every key, or of one, as also after lost samples.

        Open time bars close and held matches are released. Positions go on, but no later window reaches back.
        """
        if key is not None and not isinstance(key, str):
            raise _no_key(key)
        return self._stream.finish(key)

    def advance_clock(self, time: Time) -> list[Match]:
        """Say what time it is on a quiet feed, which closes the bars that are over and evicts idle keys."""
        moment = moment_of(time)
        if moment is None:
            raise ValueError("the time is missing; give a datetime")
        return self._stream.advance_clock(moment[0])

    def set_rules(self, rules: GivenRules) -> list[Match]:
        """Replace the rules, and return the matches that the old ones were holding back.

        New rules see the samples in hand, but only windows that end later. An unchanged one is undisturbed.
        """
        built = rules_of(rules, {})
        warn_of_open(built)
        return self._stream.set_rules(built)

    @property
    def counts(self) -> dict[str, int]:
        """So far: records, samples, missing, repeats, late, strays, gaps, evicted, keys and matches."""
        return self._stream.counts()

    def snapshot(self) -> bytes:
        """The rules, the settings and every key's state, which Rust and every later release can open."""
        return self._stream.snapshot()

    @classmethod
    def restore(cls, snapshot: bytes) -> Self:
        """The matcher that made this snapshot. Raises ValueError if it is damaged or from a later release."""
        matcher = cls.__new__(cls)
        matcher.__setstate__(snapshot)
        return matcher

    def __getstate__(self) -> bytes:
        return self.snapshot()

    def __setstate__(self, snapshot: bytes) -> None:
        if not isinstance(snapshot, (bytes, bytearray, memoryview)):
            raise TypeError(f"the snapshot is a {type(snapshot).__name__}; give the bytes of snapshot()")
        self._stream = _native.Stream.restore(bytes(snapshot), Match)

    def __repr__(self) -> str:
        return f"<Matcher of {self._stream.rule_names()!r} after {self.counts['records']:,} records>"
