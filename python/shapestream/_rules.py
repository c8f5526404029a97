"""Rules from keywords, dicts or a rules file."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import NDArray

from . import _native
from ._options import Rule, as_json, is_path, split
from ._values import values_of

GivenRules: TypeAlias = Sequence[Rule | Mapping[str, Any]] | str | os.PathLike[str]

_MOST_FILE_BYTES = 64 << 20


def _samples(given: Any, what: str, *, order_only: bool) -> NDArray[Any]:
    if is_path(given):
        raise TypeError(f"{what} is text or a path; give its numbers, as from numpy.loadtxt")
    return values_of(given, what).whole(what, order_only=order_only)


def _examples(like: Any) -> list[NDArray[Any]]:
    is_list = isinstance(like, (list, tuple)) and len(like) > 0 and hasattr(like[0], "__len__")
    if is_list or (getattr(like, "ndim", 1) == 2 and not hasattr(like, "columns")):
        return [_samples(one, f"`like[{index}]`", order_only=False) for index, one in enumerate(like)]
    return [_samples(like, "`like`", order_only=False)]


def _table(rule: Any) -> str:
    if not isinstance(rule, Mapping):
        raise TypeError(f'a rule is a dict such as {{"shape": "v"}}, not a {type(rule).__name__}')
    [fields] = split(rule, Rule)
    if "pattern" in fields:
        fields["pattern"] = _samples(fields["pattern"], "`pattern`", order_only=True)
    if "like" in fields:
        fields["like"] = _examples(fields["like"])
    if isinstance(fields.get("keys"), str):
        fields["keys"] = [fields["keys"]]
    shape = fields.get("shape")
    fields.setdefault("name", shape if shape and isinstance(shape, str) else _kind(fields))
    return as_json(fields)


def _kind(fields: Mapping[str, Any]) -> str:
    return "example" if "like" in fields else "pattern"


def _read(path: Path) -> _native.Rules:
    with path.open("rb") as file:
        content = file.read(_MOST_FILE_BYTES + 1)
    if len(content) > _MOST_FILE_BYTES:
        raise ValueError(f"{path}: a rules file may have 64 MiB; is this the right file?")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ValueError(f"{path}: byte {error.start} is not UTF-8; save the file as UTF-8") from None
    return _native.Rules.parse_toml(text, str(path))


def rules_of(rules: GivenRules | None, fields: Mapping[str, Any]) -> _native.Rules:
    """The given rules, or else the one that the fields make."""
    if rules is None:
        return _native.Rules([_table(fields)])
    if fields:
        raise TypeError(f"`{next(iter(fields))}` is given beside `rules`; put it in each rule instead")
    if isinstance(rules, (str, os.PathLike)):
        return _read(Path(rules))
    if not isinstance(rules, Sequence):
        raise TypeError(f"`rules` is a {type(rules).__name__}; give a list of dicts, or a rules file's path")
    return _native.Rules([_table(rule) for rule in rules])


def warn_of_open(rules: _native.Rules) -> None:
    """Warns the caller's caller of each rule that every window matches."""
    for name, k in rules.matching_everything():
        message = f"with k={k}, every window matches {name!r}; lower k or lengthen the pattern"
        warnings.warn(message, stacklevel=3)
