"""Time `match --count` on the same synthetic rows as CSV and as Parquet.

usage: compare-formats.py BINARY [OTHER_BINARY]

It needs numpy and polars. OTHER_BINARY is timed on the CSV too.
Each time is the least processor time of several runs.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

ROWS = 2_000_000
RUNS = 5


def tables() -> dict[str, tuple[pl.DataFrame, list[str]]]:
    random = np.random.default_rng(1)
    walk = 10_000 + random.standard_normal(ROWS).cumsum()
    times = np.datetime64("2031-01-01", "ms") + np.arange(ROWS) * 1000
    bars = {name: (walk + random.random(ROWS)).round(2) for name in ["open", "high", "low", "volume"]}
    timed = pl.DataFrame({"time": times, "close": walk.round(2)})
    symbols = pl.Series("symbol", random.integers(100, 200, ROWS)).cast(pl.String)
    return {
        "One column of full floats": (pl.DataFrame({"close": walk}), []),
        "Time and price": (timed, []),
        "Time and five numbers": (timed.hstack(pl.DataFrame(bars)), []),
        "Time, price and 100 keys": (timed.with_columns(symbols), ["--key", "symbol"]),
    }


def nanoseconds_a_row(command: list[str]) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    subprocess.run(command, check=True, capture_output=True)
    return (spent() - before) * 1e9 / ROWS


def main(binary: str, *others: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        csv, parquet = Path(folder, "rows.csv"), Path(folder, "rows.parquet")
        for name, (table, flags) in tables().items():
            table.write_csv(csv)
            table.write_parquet(parquet)
            search = ["match", "--count", "-p", "1,2,3,4,5,6,7,8,9,10,11,12", "--value", "close", *flags]
            pairs = [(binary, csv), (binary, parquet), *((other, csv) for other in others)]
            commands = [[program, *search, str(path)] for program, path in pairs]
            runs = [[nanoseconds_a_row(command) for command in commands] for _ in range(RUNS)]
            text, columns, *rest = (min(times) for times in zip(*runs, strict=True))
            line = f"{name}: CSV {text:.1f} ns a row, Parquet {columns:.1f}, {text / columns:.1f}x"
            print(line + "".join(f"; the other's CSV {other:.1f}" for other in rest))


if __name__ == "__main__":
    main(*sys.argv[1:])
