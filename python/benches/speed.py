"""Times the Python package beside the Rust library and STUMPY, on a synthetic walk.

    pip install . stumpy
    python python/benches/speed.py

It needs Linux, and builds the library's side with cargo. Rivals take turns, and each one's best round
counts. Searches and pushes are in processor time, which a busy machine disturbs less.
"""

import json
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import shapestream

WALK = np.random.default_rng(1).standard_normal(10_000_000).cumsum()
ROUNDS = 30
FIRST_RESULTS = {
    "numpy alone": "",
    "`shapestream.find`": "import shapestream; shapestream.find(data, like=data[100:164], top=3)[0]",
    "`stumpy.match`": "import stumpy; stumpy.match(data[100:164], data, max_matches=3)[0]",
}


def build_rust_side() -> str:
    manifest = Path(__file__).parents[1] / "Cargo.toml"
    build = ["cargo", "build", "--release", "--locked", "--example", "rust_side", "--message-format=json"]
    lines = subprocess.check_output([*build, "--manifest-path", str(manifest)], text=True).splitlines()
    return next(str(path) for line in lines if (path := json.loads(line).get("executable")))


def processor_seconds(process: int) -> float:
    """Linux brings this up to date when the process goes to sleep, so that is waited for."""
    while ") R " in Path(f"/proc/{process}/stat").read_text():
        time.sleep(0.001)
    time.sleep(0.001)
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9


def compare_find(rust_side: str, raw: str, m: int, k: int) -> None:
    pattern = WALK[7000 : 7000 + m]
    arguments = [rust_side, "find", raw, str(k), *map(repr, pattern.tolist())]
    ours, theirs = [], []
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:
        assert rust.stdin is not None
        assert rust.stdout is not None
        for _ in range(ROUNDS):
            began = processor_seconds(rust.pid)
            print(file=rust.stdin, flush=True)
            count = rust.stdout.readline()
            theirs.append(processor_seconds(rust.pid) - began)
            began = time.thread_time()
            found = shapestream.find(WALK, pattern=pattern, k=k)
            ours.append(time.thread_time() - began)
            assert len(found) == int(count)
    best, library = min(ours) * 1e3, min(theirs) * 1e3
    print(f"| {m}, {k} | {len(found)} | {library:.1f} | {best:.1f} | {best / library:.2f} |")


def time_push(label: str, rule: dict[str, Any], keys: int, *, has_times: bool) -> None:
    start, rounds = datetime(2024, 1, 2, tzinfo=UTC), []
    records = [
        (value, f"SIM{row % keys}" if keys else None, start + timedelta(seconds=row) if has_times else None)
        for row, value in enumerate(WALK[:50_000].tolist())
    ]
    for _ in range(ROUNDS):
        matcher, began = shapestream.Matcher(**rule), time.thread_time()
        for value, key, moment in records:
            matcher.push(value, key, moment)
        rounds.append(time.thread_time() - began)
    print(f"| {label} | {min(rounds) * 1e9 / len(records):.0f} |")


def time_first_result(code: str) -> float:
    script = f"import numpy; data = numpy.random.default_rng(1).standard_normal(10_000).cumsum()\n{code}"
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-uc", f"{script}\nprint()"], stdout=subprocess.PIPE) as python:
        assert python.stdout is not None
        assert python.stdout.readline(), "the script failed"
        return time.perf_counter() - began


def main() -> None:
    rust_side = build_rust_side()
    print("| m, k | Matches | `Searcher::find`, ms | `find`, ms | Ratio |\n|---|---|---|---|---|")
    with tempfile.NamedTemporaryFile() as raw:
        WALK.astype("<f8").tofile(raw.name)
        for m, k in [(8, 0), (64, 4), (48, 15)]:
            compare_find(rust_side, raw.name, m, k)

    print("\n| `push` | ns |\n|---|---|")
    rule = {"pattern": WALK[7000:7064], "k": 4}
    time_push("m = 64, k = 4", rule, 0, has_times=False)
    time_push("The same with 100 keys", rule, 100, has_times=False)
    time_push("The same with 100 keys and a `datetime`", rule, 100, has_times=True)
    time_push("m = 3, where one sample in four ends a match", {"pattern": [3, 1, 2]}, 0, has_times=False)

    print("\n| From starting Python to the first result | Seconds |\n|---|---|")
    best = dict.fromkeys(FIRST_RESULTS, float("inf"))
    # STUMPY compiles for many seconds, so once is enough.
    for name in [*FIRST_RESULTS, *list(FIRST_RESULTS)[:-1] * 5]:
        best[name] = min(best[name], time_first_result(FIRST_RESULTS[name]))
    for name, seconds in best.items():
        print(f"| {name} | {seconds:.2f} |")


if __name__ == "__main__":
    main()
