"""Keys from any container, as numbers that index the distinct ones."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._libraries import is_null, is_pandas, is_polars


class Keys(NamedTuple):
    codes: NDArray[Any] | None
    """None if every row has the first key."""
    labels: dict[str, Any]
    """The text of each key, which is what the engine knows, and the key as the data has it."""

    @classmethod
    def one(cls, key: str) -> "Keys":
        return cls(None, {key: key})


def text_of(key: Any) -> str:
    """A null key is no key, which the engine spells as an empty one."""
    return "" if is_null(key) or key != key else str(key)


def _factorised(column: Any) -> tuple[NDArray[Any], list[Any]]:
    if is_pandas(column, "Series", "Index"):
        codes, distinct = column.factorize(use_na_sentinel=False)
        return codes, distinct.tolist()
    if is_polars(column, "Series") and not is_polars(column.dtype, "Object", "Null"):
        codes = column.rank("dense").fill_null(0).to_numpy()
        rows = np.zeros(int(codes.max(initial=0)) + 1, np.int64)
        rows[codes] = np.arange(len(codes))
        return codes, [None, *column.gather(rows[1:]).to_list()]
    numbers: dict[Any, int] = {}
    items = column.tolist() if isinstance(column, np.ndarray) and column.dtype.kind not in "mM" else column
    return np.fromiter((numbers.setdefault(item, len(numbers)) for item in items), np.int64), list(numbers)


def keys_of(column: Any) -> Keys:
    try:
        codes, distinct = _factorised(column)
    except TypeError as error:
        raise TypeError(f"`key` must hold text or numbers ({error}); convert it first") from None
    labels: dict[str, Any] = {}
    texts = [text_of(key) for key in distinct]
    for text, key in zip(texts, distinct, strict=True):
        if labels.setdefault(text, key) is not key and text:
            raise ValueError(f"the keys {labels[text]!r} and {key!r} have the same text; give them one type")
    if len(labels) < len(texts):
        numbers = {text: number for number, text in enumerate(labels)}
        codes = np.array([numbers[text] for text in texts])[codes]
    return Keys(codes, labels)
