from typing import Any, Literal, Self, TypeAlias, TypedDict, final, type_check_only

from numpy.typing import NDArray

from ._match import Match
from ._source import Arrays, File

__all__ = [
    "VERSION",
    "Rules",
    "Setup",
    "Stream",
    "distance",
    "draw",
    "outliers",
    "search",
    "tune_setting",
    "tune_size",
]

VERSION: str

_Table: TypeAlias = tuple[dict[str, tuple[NDArray[Any] | None, list[str] | None]], list[dict[str, Any]]]

@type_check_only
class _Tuned(TypedDict):
    trials: list[dict[str, Any]]
    suggested: int | None
    advice: str
    counts: dict[str, int]
    notes: list[str]

@final
class Rules:
    def __new__(cls, tables: list[str]) -> Self: ...
    @staticmethod
    def parse_toml(text: str, source: str) -> Rules: ...
    def lengths(self) -> list[int]: ...
    def matching_everything(self) -> list[tuple[str, int]]: ...

@final
class Setup:
    def __new__(cls, rules: Rules, settings: str) -> Self: ...
    @property
    def needs_time(self) -> bool: ...
    def is_plain(self) -> bool: ...

@final
class Stream:
    def __new__(cls, setup: Setup, match_class: type[Match]) -> Self: ...
    @staticmethod
    def restore(snapshot: bytes, match_class: type[Match]) -> Stream: ...
    def snapshot(self) -> bytes: ...
    def push(
        self, value: float | None, key: str | None, time: tuple[int, Literal["utc", "naive"]] | None
    ) -> list[Match]: ...
    def extend(self, arrays: Arrays, rows: int) -> _Table: ...
    def set_rules(self, rules: Rules) -> list[Match]: ...
    def advance_clock(self, time: int) -> list[Match]: ...
    def finish(self, key: str | None) -> list[Match]: ...
    def rule_names(self) -> list[str]: ...
    def counts(self) -> dict[str, int]: ...

def search(
    setup: Setup, source: Arrays | File, top: int | None, is_bare: bool
) -> tuple[_Table, dict[str, int], list[str]]: ...
def draw(
    setup: Setup, source: Arrays | File, top: int | None, chosen: tuple[int, int, int]
) -> tuple[str, _Table]: ...
def tune_setting(
    setup: Setup,
    source: Arrays | File,
    seed: int,
    largest_k: int | None,
    budget: str | None,
    events: list[tuple[str, int, int]],
) -> _Tuned: ...
def tune_size(setup: Setup, source: Arrays | File, seed: int) -> _Tuned: ...
def distance(rules: Rules, window: NDArray[Any]) -> int: ...
def outliers(rules: Rules, window: NDArray[Any]) -> list[int]: ...
