"""Many matches, held as one array a field."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, overload

import numpy as np
from numpy.typing import NDArray

from ._columns import Column
from ._match import Match

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_MOST_SHOWN = 5

# Searches again, and gives the report of the matches with these numbers, and their columns.
Drawer = Callable[[range], tuple[str, dict[str, Column]]]


class Matches(Sequence[Match]):
    """The matches of a search, in 24 bytes each and 8 more for each further field.

    `find` and `Matcher.extend` make them. A slice is a `Matches` too. Those of `find` keep a
    reference to its data, to draw it.
    """

    def __init__(self, columns: dict[str, Column], drawer: Drawer | None = None) -> None:
        self._columns = columns
        self._drawer = drawer
        self._numbers = range(len(columns["start"].numbers))

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Match: ...
    @overload
    def __getitem__(self, index: slice) -> "Matches": ...
    def __getitem__(self, index: int | slice) -> "Match | Matches":
        if isinstance(index, slice):
            columns = {name: one._replace(numbers=one.numbers[index]) for name, one in self._columns.items()}
            part = Matches(columns, self._drawer)
            part._numbers = self._numbers[index]
            return part
        if not hasattr(index, "__index__"):
            raise TypeError(
                f"matches take an integer or a slice, not {index!r:.60}; for a field use columns()"
            )
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no match {index} among {len(self)}")
        return Match(**{name: column.item(int(index)) for name, column in self._columns.items()})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (Matches, list, tuple)):
            return NotImplemented
        return len(self) == len(other) and all(one == two for one, two in zip(self, other, strict=True))

    def __repr__(self) -> str:
        lines = [repr(match) for match in self[:_MOST_SHOWN]] + ["..."] * (len(self) > _MOST_SHOWN)
        title = f"{len(self):,} {'match' if len(self) == 1 else 'matches'}"
        return "\n  ".join([f"<{title}", *lines]) + ">"

    def __reduce__(self) -> NoReturn:
        raise TypeError("Matches are not pickled; store list(matches), or matches.to_pandas()")

    def columns(self) -> dict[str, NDArray[Any]]:
        """Each field as a numpy array. An absent integer is -1, and times with a zone are in UTC."""
        return {name: column.to_numpy() for name, column in self._columns.items()}

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each match, with a column for each field that the rules and the data have."""
        import pandas as pd

        return pd.DataFrame({name: column.to_pandas() for name, column in self._columns.items()})

    def to_polars(self) -> "pl.DataFrame":
        """As `to_pandas`. It needs neither pandas nor pyarrow."""
        import polars as pl

        return pl.DataFrame({name: column.to_polars() for name, column in self._columns.items()})

    def to_html(self) -> str:
        """The report: one page, without scripts, that draws the data and the nearest of these matches.

        It runs the search again. Raises ValueError if the data has changed so that the matches differ.
        """
        if self._drawer is None:
            raise ValueError("a Matcher keeps no history to draw; search it with find()")
        order = 1 if self._numbers.step > 0 else -1
        page, drawn = self._drawer(self._numbers[::order])
        for name in ("start", "end", "distance"):
            if not np.array_equal(drawn[name].numbers, self._columns[name].numbers[::order]):
                raise ValueError("the data has changed since it was searched; search it again")
        return page

    def _repr_html_(self) -> str | None:
        import html

        if self._drawer is None:
            return None
        try:
            page = self.to_html()
        except (OSError, ValueError) as error:
            return f"<pre>{html.escape(repr(self))}\nNot drawn: {html.escape(str(error))}</pre>"
        # The frame keeps the page's styles from the notebook's, and the base keeps its links inside it.
        page = html.escape(page.replace("<title>", '<base href="about:srcdoc"><title>', 1))
        style = "width:100%;height:720px;border:0;resize:vertical"
        return f'<iframe sandbox title="shapestream report" style="{style}" srcdoc="{page}"></iframe>'
