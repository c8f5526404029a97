#!/usr/bin/env python3
"""Times `shapestream match --like` beside STUMPY's `mass` and the `ucrdtw` package, on one core.

`mass` gives every window's distance at one length, `ucrdtw` the one best window at one length in a band
of 10%, and shapestream every event at five lengths. shapestream's time includes starting a process and
reading the feed's file. The example is left out of what is searched, or `ucrdtw` would stop looking at it.

    pip install stumpy ucrdtw
    cargo build --release
    scripts/compare-like.py FILE START END    # one number a line, and the example's rows
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ["NUMBA_NUM_THREADS"] = "1"

import _ucrdtw
import numpy as np
import stumpy

BINARY: str = os.environ.get("SHAPESTREAM", str(Path(__file__).parent.parent / "target/release/shapestream"))
ROUNDS = 7


def main() -> None:
    series, start, end = np.loadtxt(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    example, feed = series[start:end], series[end:]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/example.txt", example, "%.10g")
        np.savetxt(f"{folder}/feed.txt", feed, "%.10g")
        feed.astype("<f8").tofile(f"{folder}/feed.raw")
        command = [BINARY, "match", "--like", f"{folder}/example.txt"]
        raw, text = [*command, "--format", "f64le", f"{folder}/feed.raw"], [*command, f"{folder}/feed.txt"]
        searches: dict[str, Callable[[], object]] = {
            "shapestream": lambda: subprocess.run(raw, check=True, capture_output=True),
            "shapestream, from text": lambda: subprocess.run(text, check=True, capture_output=True),
            "`mass`": lambda: stumpy.mass(example, feed),
            "`ucrdtw`": lambda: _ucrdtw.ucrdtw(feed, example, 0.1, False),
        }
        best = dict.fromkeys(searches, float("inf"))
        # They take turns, so that a busy machine slows all alike.
        for name in list(searches) * ROUNDS:
            began = time.perf_counter()
            searches[name]()
            best[name] = min(best[name], (time.perf_counter() - began) * 1e9 / len(feed))
    print("| Search | ns a sample | Times shapestream's |\n|---|---|---|")
    for name, nanoseconds in best.items():
        print(f"| {name} | {nanoseconds:.0f} | {nanoseconds / best['shapestream']:.1f} |")


if __name__ == "__main__":
    main()
