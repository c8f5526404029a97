#!/usr/bin/env python3
"""Times STUMPY's `mass` beside `shapestream match` on the same series and the same example.

They compute different distances: `mass` gives every window's z-normalised Euclidean distance, and
shapestream the windows within k substitutions of a Cartesian tree. shapestream's time includes
starting a process and reading raw floats from a file.

    pip install stumpy
    cargo build --release
    scripts/compare-mass.py [FILE]...    # one number a line; by default a synthetic walk
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ["NUMBA_NUM_THREADS"] = "1"

import numpy as np
import stumpy

BINARY: str = os.environ.get("SHAPESTREAM", str(Path(__file__).parent.parent / "target/release/shapestream"))
SETTINGS: list[tuple[int, int]] = [(48, 15), (64, 4)]


def nanoseconds(work: Callable[[], object], samples: int) -> float:
    """The best of four runs, so that compiling `mass` does not count."""
    times: list[float] = []
    for _ in range(4):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times) * 1e9 / samples


def compare(name: str, series: np.ndarray) -> None:
    with tempfile.NamedTemporaryFile() as raw:
        series.astype("<f8").tofile(raw.name)
        for m, k in SETTINGS:
            example = series[min(7000, len(series) // 2) :][:m]
            pattern = ",".join(repr(float(sample)) for sample in example)
            command = [BINARY, "match", "--format", "f64le", "--count", "-k", str(k), "-p", pattern, raw.name]
            ours = nanoseconds(partial(subprocess.run, command, check=True, capture_output=True), len(series))
            theirs = nanoseconds(partial(stumpy.mass, example, series), len(series))
            print(f"| {name} | {len(series)} | {m}, {k} | {theirs:.1f} | {ours:.1f} | {theirs / ours:.1f} |")


def main() -> None:
    print("| Series | Samples | m, k | `mass`, ns | shapestream, ns | Ratio |\n|---|---|---|---|---|---|")
    for path in sys.argv[1:]:
        compare(Path(path).stem, np.loadtxt(path))
    if len(sys.argv) == 1:
        compare("synthetic walk", np.random.default_rng(1).standard_normal(20_000_000).cumsum())


if __name__ == "__main__":
    main()
