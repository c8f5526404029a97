"""A finished history, in memory or in a file, with the rules and settings to search it by."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._options import as_json, is_path
from ._source import Arrays, File, arrays_of
from ._table import Table, table_of


def _file_of(path: Path, options: dict[str, Any]) -> File:
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file; name one, or push a live feed to a Matcher")
    reverse = options.pop("reverse", False)
    if not isinstance(reverse, bool):
        raise TypeError(f"`reverse` is {reverse!r:.60}; give True or False")
    return File(os.fspath(path), as_json(options), reverse)


class History:
    def __init__(
        self,
        data: Any,
        columns: Mapping[str, Any],
        rules: _native.Rules,
        settings: Mapping[str, Any],
        file_options: Mapping[str, Any],
    ) -> None:
        self.data: File | Table
        self._takes_late = "late" in settings
        self._steps_back = False
        if is_path(data):
            self.data = _file_of(Path(data), {**columns, **file_options})
        elif file_options:
            raise TypeError(f"`{next(iter(file_options))}` is for files; prepare data in memory beforehand")
        else:
            self.data = table_of(data, columns["value"], columns["key"], columns["time"])
            settings = {"type": "i64" if self.data.values.are_integers else "f64", **settings}
            rises, self._steps_back = (True, False) if self.data.times is None else self.data.times.steps()
            if not rises and not self._takes_late:
                raise ValueError("the times only fall, so the data is newest first; sort it by time")
        self.setup = _native.Setup(rules, as_json(settings))
        # Then a plain rule needs no keyed matcher. A forced type must be checked sample by sample.
        self.is_bare = (
            isinstance(self.data, Table)
            and self.data.keys is None
            and not self._steps_back
            and settings["type"] == ("i64" if self.data.values.are_integers else "f64")
            and (self.data.values.missing is None or not self.data.values.are_integers)
        )

    def _clock(self, table: Table, *, is_wanted: bool) -> NDArray[np.int64] | None:
        if self.setup.needs_time and table.times is None:
            raise ValueError("time bars, gaps, `late` and `idle_timeout` go by times; give them with `time`")
        if table.times is None or not (self.setup.needs_time or is_wanted or self._steps_back):
            return None
        try:
            return table.times.clock()
        except ValueError:
            if self.setup.needs_time:
                raise
            return None

    def for_search(self, *, top: int | None) -> Arrays | File:
        """Matches give the number of a row for each time."""
        if isinstance(self.data, File):
            return self.data
        clock = self._clock(self.data, is_wanted=False)
        is_unsigned = self.data.values.array.dtype.kind == "u"
        order_only = is_unsigned and self.is_bare and top is None and self.setup.is_plain()
        return arrays_of(self.data, clock, None if self.data.times is None else "row", order_only=order_only)

    def with_times(self, *, are_spelled: bool) -> Arrays | File:
        if isinstance(self.data, File):
            return self.data
        clock, times = self._clock(self.data, is_wanted=True), self.data.times
        return arrays_of(
            self.data, clock, times.zoning if times and clock is not None and are_spelled else None
        )

    def warn(self, counts: Mapping[str, int], notes: list[str]) -> None:
        """Tells the caller's caller what became of the data, if that may surprise them."""
        if counts.get("late") and not self._takes_late:
            notes.append(
                f"{counts['late']} samples have a time that steps back, and were kept in their order; "
                "sort the data, name its `key`, or set `late`"
            )
        if counts.get("strays"):
            notes.append(f"{counts['strays']} times were far ahead of the next ones; check those dates")
        if counts.get("evicted"):
            notes.append(f"{counts['evicted']} keys were evicted, and their positions began again from 0")
        for note in notes:
            warnings.warn(note, stacklevel=3)
