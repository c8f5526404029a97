"""Distances, without a threshold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import columns_of
from ._history import History
from ._options import Tree
from ._rules import rules_of
from ._values import values_of


def _compared(window: Any, pattern: Any, tree: Tree) -> tuple[_native.Rules, NDArray[Any]]:
    samples = values_of(window, "the window").whole("the window", order_only=True)
    return rules_of(None, {"pattern": pattern, "tree": tree}), samples


def distance(window: Any, pattern: Any, *, tree: Tree = "troughs") -> int:
    """The fewest samples of `window` that must be replaced to give it the tree of `pattern`.

    The two must be of one length and have no missing sample. The distance is not symmetric.

    >>> distance([90, 70, 999, 10], [4, 3, 2, 1])
    1
    """
    return _native.distance(*_compared(window, pattern, tree))


def outliers(window: Any, pattern: Any, *, tree: Tree = "troughs") -> list[int]:
    """The offsets of a smallest set of such samples: as many as `distance` gives.

    >>> outliers([90, 70, 999, 10], [4, 3, 2, 1])
    [2]
    """
    return _native.outliers(*_compared(window, pattern, tree))


def distances(
    data: Any, pattern: Any, *, k: int | None = None, tree: Tree = "troughs", value: Any = None
) -> NDArray[np.float64]:
    """The distance of the window that starts at each row of one series: n - m + 1 floats.

    `data` and `value` are as for `find`. A window closes over missing samples. An entry is infinite
    where no window starts, and where the distance is over `k`. A small `k` is much faster than none.

    >>> distances([5, 6, 0, 8, None, 7, 1], [1, 2, 3, 4]).tolist()
    [1.0, 2.0, 2.0, inf]
    """
    rules = rules_of(None, {"pattern": pattern, "tree": tree, "k": k})
    [length] = rules.lengths()
    if k is None:
        rules = rules_of(None, {"pattern": pattern, "tree": tree, "k": length})
    history = History(data, {"value": value, "key": None, "time": None}, rules, {}, {})
    found, counts, notes = _native.search(history.setup, history.for_search(top=None), None, history.is_bare)
    history.warn(counts, notes)
    columns = columns_of(found, None)
    if "key" in columns:
        raise ValueError("the data has keys, and distances are of one series; pass the rows of one key")
    every = np.full(max(counts["records"] - length + 1, 0), np.inf)
    every[columns["start"].numbers] = columns["distance"].numbers
    return every
