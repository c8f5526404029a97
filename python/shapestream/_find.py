"""The search of a history."""

from typing import Any, Unpack

from . import _native
from ._columns import Column, columns_of
from ._history import History
from ._matches import Matches
from ._options import FileOptions, Rule, SearchOptions, Settings, count_of, split
from ._rules import GivenRules, rules_of, warn_of_open
from ._table import Table


def find(
    data: Any,
    *,
    value: Any = None,
    key: Any = None,
    time: Any = None,
    top: int | None = None,
    explain: bool = False,
    rules: GivenRules | None = None,
    **options: Unpack[SearchOptions],
) -> Matches:
    """Find the windows of `data` that have a `pattern` or a `shape`, or are `like` an example.

    >>> [(match.start, match.end) for match in find([9, 7, 8, None, 6, 7], pattern=[3, 1, 2])]
    [(0, 3), (2, 6)]

    Args:
        data: A list, a numpy array, a pandas or polars Series or DataFrame, or a file's path.
            NaN and nulls are missing samples. It must not change during the search.
        value: The column of the samples. By default the one called close, price, value or last,
            or else the only numeric one.
        key: The column that tells one series from another, or a key for each row.
        time: The column of the times, or a time for each row. By default a datetime index, or
            else the only datetime column.
        top: Give each rule's nearest windows that do not overlap, so many, nearest first.
        explain: Add each match's `values` and `outliers`.
        rules: Several rules, as dicts or as a rules file's path, in place of one rule's fields.
        **options: The fields of a `Rule`, such as `k`; the settings `missing`, `skip_repeats`,
            `late`, `max_gap`, `max_keys`, `idle_timeout` and `type`; and for a file the command's
            input flags, such as `na` and `date_order`.

    Raises:
        ValueError, TypeError: For data or options that cannot be used, with the remedy.
        OSError: If a file cannot be read.
    """
    fields, settings, file_options = split(options, Rule, Settings, FileOptions)
    if top is not None:
        top = count_of("top", top, 1)
        for name in ("overlap",) if "like" in fields else ("overlap", "k", "max_distance"):
            if name in fields:
                raise ValueError(
                    f"`top` finds the nearest disjoint windows, whatever `{name}` is; remove one"
                )
    built = rules_of(rules, fields)
    if not built.lengths():
        raise ValueError("`rules` is empty; give at least one")
    if top is None:
        warn_of_open(built)
    columns = {"value": value, "key": key, "time": time}
    history = History(data, columns, built, {**settings, "explain": explain}, file_options)
    found, counts, notes = _native.search(history.setup, history.for_search(top=top), top, history.is_bare)
    history.warn(counts, notes)

    def draw(chosen: range) -> tuple[str, dict[str, Column]]:
        numbers = (chosen[0], chosen[-1] + 1, min(chosen.step, chosen[-1] + 1)) if chosen else (0, 0, 1)
        page, drawn = _native.draw(history.setup, history.with_times(are_spelled=True), top, numbers)
        return page, columns_of(drawn, None)

    return Matches(columns_of(found, history.data if isinstance(history.data, Table) else None), draw)
