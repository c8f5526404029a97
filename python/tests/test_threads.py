"""Searches release the GIL, and stop on Ctrl-C."""

import _thread
import signal
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import walk

import shapestream

# Each would take a minute or so, within one call of the native module, since k is large.
DATA = walk(1_000_000)
SLOW: dict[str, Any] = {"pattern": DATA[:2000], "k": 1000, "tree": "both"}


def interrupted(search: Callable[[], object], meanwhile: Callable[[], object] = lambda: None) -> None:
    """The other thread can interrupt the search only if that lets go of the GIL."""

    def interrupt() -> None:
        try:
            meanwhile()
        finally:
            _thread.interrupt_main()

    # Python ignores Ctrl-C if it was started in the background.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, interrupt)
    timer.start()
    began = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            search()
    finally:
        timer.cancel()
    # Python would also raise it once the whole search was over.
    assert time.monotonic() - began < 15


@pytest.mark.parametrize(
    "search",
    [
        lambda: shapestream.find(DATA, **SLOW),
        lambda: shapestream.find(DATA, overlap="best", **SLOW),
        lambda: shapestream.distances(DATA, **SLOW),
        lambda: shapestream.tune(DATA, **SLOW),
    ],
)
def test_a_search_stops(search: Callable[[], object]) -> None:
    interrupted(search)


def test_the_search_of_a_file_stops(tmp_path: Path) -> None:
    np.asarray(DATA, "<f8").tofile(tmp_path / "walk")
    interrupted(lambda: shapestream.find(tmp_path / "walk", format="f64le", **SLOW))


def test_an_interrupted_matcher_is_unchanged_and_a_busy_one_says_so() -> None:
    matcher = shapestream.Matcher(**SLOW)

    def push() -> None:
        with pytest.raises(RuntimeError, match="in use"):
            matcher.push(1.0)

    interrupted(lambda: matcher.extend(DATA), push)
    assert matcher.counts["records"] == 0
