"""Choosing k, the least fit or a swing size from history."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._history import History
from ._keys import text_of
from ._options import FileOptions, Rule, SearchOptions, Settings, count_of, split
from ._rules import rules_of

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What one setting finds in the data, and in a copy whose steps are shuffled."""

    size: str | None = None
    """With `swings="auto"`, the swing size."""
    k: int
    min_fit: float | None = None
    matches: int
    disjoint: int
    """The matches that do not overlap, which is the number of alerts."""
    shuffled_matches: int
    shuffled_disjoint: int
    swings: int | None = None
    shuffled_swings: int | None = None
    found: int | None = None
    """With `events`, those that the alerts find."""
    precision: float | None = None
    recall: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Tuning:
    """The result of `tune`."""

    trials: tuple[Trial, ...]
    """From the strictest setting, or from the smallest swing size."""
    suggested: Trial | None
    advice: str
    """Why that one is suggested, or why none is."""

    def _columns(self) -> dict[str, list[Any]]:
        columns = {name: [getattr(one, name) for one in self.trials] for name in Trial.__dataclass_fields__}
        columns["suggested"] = [one is self.suggested for one in self.trials]
        return {name: column for name, column in columns.items() if any(one is not None for one in column)}

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each trial."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_polars(self) -> "pl.DataFrame":
        """A row for each trial."""
        import polars as pl

        return pl.DataFrame(self._columns())

    def __repr__(self) -> str:
        return f"<Tuning of {len(self.trials)} trials: {self.advice}>"


def _event(index: int, event: Any, *, has_keys: bool) -> tuple[str, int, int]:
    form = "(key, start, end)" if has_keys else "(start, end)"
    if isinstance(event, str) or not hasattr(event, "__len__") or len(event) != 2 + has_keys:
        raise TypeError(f"`events[{index}]` is {event!r:.60}; give {form}")
    *key, start, end = event
    name = f"events[{index}]"
    return text_of(key[0]) if key else "", count_of(name, start, 0), count_of(name, end, 0)


def tune(
    data: Any,
    *,
    value: Any = None,
    key: Any = None,
    time: Any = None,
    budget: str | None = None,
    events: Iterable[Any] | None = None,
    seed: int = 1,
    **options: Unpack[SearchOptions],
) -> Tuning:
    """Count what each `k`, or with `like` each `min_fit`, would have found, and suggest one.

    It takes the data and the options of `find`, for one rule. Without `like`, `k` is the largest to try.
    With `swings="auto"` it tries a range of swing sizes at the given `k` instead, and suggests none.

    Args:
        budget: The most alerts to allow, such as "10/day", or "5/100000" in samples.
        events: Known events to judge by, each (start, end), or with `key` (key, start, end).
        seed: Chooses the shuffle.
    """
    fields, settings, file_options = split(options, Rule, Settings, FileOptions)
    if not isinstance(budget, str | None):
        raise TypeError(f'`budget` is {budget!r:.60}; give text such as "10/day"')
    seed = count_of("seed", seed, 0)
    known = [] if events is None else list(events)
    spans = [_event(index, event, has_keys=key is not None) for index, event in enumerate(known)]
    if events is not None and not spans:
        raise ValueError("`events` is empty; give at least one, or leave it out")
    tunes_size = isinstance(fields.get("swings"), str) and fields["swings"] == "auto"
    if tunes_size and (budget or spans):
        raise ValueError(
            "`budget` and `events` choose k for one size; give `swings` a size, or leave them out"
        )
    rules = rules_of(None, {**fields, "swings": 1} if tunes_size else fields)
    history = History(data, {"value": value, "key": key, "time": time}, rules, settings, file_options)
    source = history.with_times(are_spelled=False)
    if tunes_size:
        tuned = _native.tune_size(history.setup, source, seed)
    else:
        largest_k = fields.get("k", fields.get("max_distance"))
        tuned = _native.tune_setting(history.setup, source, seed, largest_k, budget, spans)
    history.warn(tuned["counts"], tuned["notes"])
    trials = tuple(Trial(**trial) for trial in tuned["trials"])
    suggested = None if tuned["suggested"] is None else trials[tuned["suggested"]]
    return Tuning(trials=trials, suggested=suggested, advice=tuned["advice"])
