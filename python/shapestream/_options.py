"""The keywords that functions share. They have the names of a rules file's fields and the command's flags."""

import json
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from ._libraries import is_pandas

Duration: TypeAlias = str | timedelta | np.timedelta64
Tree: TypeAlias = Literal["troughs", "peaks", "both"]


class Rule(TypedDict, total=False):
    """Something to look for, as a plain dict. It has one of `pattern`, `shape` and `like`."""

    name: str | None
    """What its matches carry. By default the shape's name, "pattern" or "example"."""
    pattern: Any
    """Samples whose order a window must have."""
    shape: str | None
    """A built-in shape, such as "double-bottom"."""
    like: Any
    """An example, or a list of them, to be found at any level and size and at a similar speed."""
    k: int | None
    """The outliers allowed: 0 by default, and with `like` half of the coarse points."""
    max_distance: int | None
    """Another name for `k`."""
    length: int | None
    """The samples in a built-in shape."""
    tree: Tree | None
    """What a pattern's tree compares. The default is "troughs"."""
    overlap: Literal["all", "first", "best"] | None
    """What becomes of matches that share samples: "all" by default, and with `like` "best"."""
    min_range: float | None
    """The least difference between a match's highest and lowest samples."""
    every: Duration | int | None
    """Match on bars of this duration, such as "5m", or of this many samples."""
    bar: Literal["last", "mean", "min", "max"] | None
    """The value that stands for a bar."""
    despike: bool | None
    """First replace lone wild samples. It is on by default only with `like`."""
    swings: str | float | Sequence[str | float] | None
    """Match on the turning points that moves of this size confirm: "3%", or 0.25 in the data's units."""
    level: str | float | None
    """The most that a shape's level swings may differ by."""
    min_fit: float | None
    """With `like`, the least fit to report, from 0 to 1. The default is 0.5, or 0 with `top`."""
    stretch: float | None
    """With `like`, durations from 1/stretch to stretch times the example's. The default is 1.4."""
    size_within: float | None
    """With `like`, a size within this factor of the example's."""
    keys: str | Sequence[str] | None
    """The keys to watch, in which * stands for any text."""


class Settings(TypedDict, total=False):
    type: Literal["f64", "i64"] | None
    missing: Literal["skip", "break", "error"] | None
    skip_repeats: bool | None
    late: Literal["keep", "drop", "error"] | None
    max_gap: Duration | None
    max_keys: int | None
    idle_timeout: Duration | None


class FileOptions(TypedDict, total=False):
    format: str | None
    where: str | Sequence[str] | None
    na: str | float | Sequence[str | float] | None
    strict: bool | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    time_unit: str | None
    encoding: str | None
    skip_lines: int | None
    reverse: bool | None


class MatcherOptions(Rule, Settings, total=False):
    pass


class SearchOptions(Rule, Settings, FileOptions, total=False):
    pass


def split(options: Mapping[str, Any], *groups: type) -> list[dict[str, Any]]:
    """The options that are given of each group. None is "not given"."""
    known = [name for group in groups for name in group.__annotations__]
    for name in options:
        if name not in known:
            import difflib

            near = difflib.get_close_matches(str(name), known, 1)
            remedy = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"
            raise TypeError(f"{name!r} is no option here; {remedy}")
    given = {name: value for name, value in options.items() if value is not None}
    return [{name: given[name] for name in group.__annotations__ if name in given} for group in groups]


def count_of(name: str, number: Any, least: int) -> int:
    if isinstance(number, (bool, np.timedelta64)) or not isinstance(number, numbers.Integral):
        raise TypeError(f"`{name}` is {number!r:.60}; give an integer")
    if not least <= int(number) < 2**63:
        raise ValueError(f"`{name}` is {number}; give an integer from {least} to 2**63 - 1")
    return int(number)


def is_path(thing: object) -> bool:
    return isinstance(thing, (str, os.PathLike))


def _plain(name: str, value: Any) -> Any:
    """What JSON can hold, and the library reads as the same thing."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "if":
        return value.tolist() if np.isfinite(value).all() else [_plain(name, item) for item in value]
    if isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim):
        return [_plain(name, item) for item in value]
    if isinstance(value, np.timedelta64):
        unit, count = np.datetime_data(value.dtype)
        if unit not in ("W", "D", "h", "m", "s", "ms", "us", "ns"):
            raise ValueError(f'`{name}` has no fixed length; give a duration such as "30d"')
        return f"{int(value.astype(np.int64)) * count}{unit.lower()}"
    if isinstance(value, timedelta):
        nanoseconds = value.nanoseconds if is_pandas(value, "Timedelta") else 0  # type: ignore[attr-defined]
        return f"{value // timedelta(microseconds=1) * 1000 + nanoseconds}ns"
    if isinstance(value, (str, bool, np.bool_)):
        return value if isinstance(value, str) else bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(float(value))
    raise TypeError(f"`{name}` is a {type(value).__name__}; give a number, a str or a list of them")


def as_json(fields: Mapping[str, Any]) -> str:
    return json.dumps({name: _plain(name, value) for name, value in fields.items() if value is not None})
