"""The distance by trying every set of outliers. It shares nothing with the engine."""

from collections.abc import Iterator, Sequence
from itertools import combinations


def _constraints(pattern: Sequence[float], low: int, high: int) -> Iterator[tuple[int, int, bool]]:
    """Each ancestor and descendant, and whether a left edge between them forbids a tie."""
    if low < high:
        root = min(range(low, high), key=pattern.__getitem__)
        for other in range(low, high):
            # Only the chain of right children may tie with the root.
            if other != root:
                yield (
                    root,
                    other,
                    other < root or any(later < pattern[other] for later in pattern[other:high]),
                )
        yield from _constraints(pattern, low, root)
        yield from _constraints(pattern, root + 1, high)


def fits_without(window: Sequence[float], pattern: Sequence[float], outliers: Sequence[int]) -> bool:
    return all(
        window[above] < window[below] if is_strict else window[above] <= window[below]
        for above, below, is_strict in _constraints(pattern, 0, len(pattern))
        if above not in outliers and below not in outliers
    )


def distance(window: Sequence[float], pattern: Sequence[float], tree: str = "troughs") -> int:
    if tree == "both":
        return max(distance(window, pattern, "troughs"), distance(window, pattern, "peaks"))
    if tree == "peaks":
        return distance([-sample for sample in window], [-sample for sample in pattern])
    offsets = range(len(pattern))
    return next(
        size
        for size in offsets
        if any(fits_without(window, pattern, some) for some in combinations(offsets, size))
    )


def matches(
    feed: Sequence[float | None], pattern: Sequence[float], k: int = 0, tree: str = "troughs"
) -> list[tuple[int, int, int]]:
    """Start, end and distance. A window closes over None."""
    rows = [row for row, sample in enumerate(feed) if sample is not None]
    windows = (rows[first : first + len(pattern)] for first in range(len(rows) - len(pattern) + 1))
    found = ((own[0], own[-1] + 1, distance([feed[row] for row in own], pattern, tree)) for own in windows)
    return [match for match in found if match[2] <= k]
