"""The two forms in which the engine takes data."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._table import Table

# What is converted at once, which bounds the copy of an array that the engine cannot read in place.
_ROWS_A_CHUNK = 1 << 20

Spelling = Literal["row", "utc", "naive"]


class File(NamedTuple):
    path: str
    options: str
    reverse: bool


class Arrays(NamedTuple):
    chunks: Iterator[tuple[NDArray[Any] | None, ...]]
    keys: list[str]
    spelling: Spelling | None


def arrays_of(
    table: Table, clock: NDArray[np.int64] | None, spelling: Spelling | None, *, order_only: bool = False
) -> Arrays:
    """`spelling` is the text that the engine's matches give for a time."""
    codes = None if table.keys is None else table.keys.codes

    def chunks() -> Iterator[tuple[NDArray[Any] | None, ...]]:
        for first in range(0, len(table.values.array), _ROWS_A_CHUNK):
            rows = slice(first, first + _ROWS_A_CHUNK)
            others = (
                None if own is None else np.require(own[rows], np.int64, ["C", "A", "E"])
                for own in (codes, clock)
            )
            yield (*table.values.part(rows, order_only=order_only), *others)

    return Arrays(chunks(), [""] if table.keys is None else list(table.keys.labels), spelling)
