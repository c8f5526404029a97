"""Tells pandas' and polars' objects apart without importing either, which takes long."""

import sys
from typing import Any


def _is_from(library: str, thing: object, classes: tuple[str, ...]) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(thing, tuple(getattr(module, name) for name in classes))


def is_pandas(thing: object, *classes: str) -> bool:
    return _is_from("pandas", thing, classes)


def is_polars(thing: object, *classes: str) -> bool:
    return _is_from("polars", thing, classes)


def is_null(item: Any) -> bool:
    """Whether it is None, or what numpy or pandas has in its place."""
    return item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant")
