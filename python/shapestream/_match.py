"""One match."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True, repr=False)
class Match:
    """A window that a rule matched. A field that does not apply is None.

    `start` and `end` count one key's rows from 0, missing ones included, or its bars under `every`.
    A search of data in memory gives that data's own keys and times. A file and a `Matcher` give text.
    """

    pattern: str
    """The rule's name."""
    key: Any = None
    start: int
    end: int
    """One past the window's last sample."""
    distance: int
    """The fewest of its samples that must be replaced to give it the rule's shape."""
    fit: float | None = None
    """With `like`, how closely it follows the example, from 0 to 1."""
    example: int | None = None
    """With `like`, which example it fits best."""
    start_time: Any = None
    end_time: Any = None
    """The time of its last sample."""
    known_at: int | None = None
    """With `swings`, `despike` or `like`, the row that made it certain. A back test must wait for it."""
    known_time: Any = None
    swing_size: str | None = None
    """The size that found it, if the rule has several."""
    values: tuple[float, ...] | None = None
    """If explained, the window's samples, swings or coarse points."""
    outliers: tuple[int, ...] | None = None
    """If explained, the offsets in `values` of a smallest set of outliers."""
    positions: tuple[int, ...] | None = None
    """If explained, the row of each swing, or where each coarse point starts."""
    overlay: tuple[float, ...] | None = None
    """If explained, the example at the level and size of `values`."""
    spikes: tuple[tuple[int, float], ...] | None = None
    """If explained, the row and the value of each spike that the fit ignored."""

    def __repr__(self) -> str:
        fields = ((name, getattr(self, name)) for name in self.__dataclass_fields__)
        return f"Match({', '.join(f'{name}={value!r}' for name, value in fields if value is not None)})"
