import dataclasses
import json
import os
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from shapestream import Match

ROOT = Path(__file__).parents[2]
TICKS = ROOT / "examples/data/ticks.csv"
DIP = [3, 1, 2]


def walk(samples: int, seed: int = 1) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(samples).cumsum()


def places(matches: Iterable[Match]) -> list[tuple[int, int, int]]:
    return [(match.start, match.end, match.distance) for match in matches]


def as_printed(record: Any) -> dict[str, Any]:
    """A match or a trial as the command's JSON has it."""
    fields = {name: value for name, value in dataclasses.asdict(record).items() if value is not None}
    if "spikes" in fields:
        fields["spikes"] = [{"position": position, "value": value} for position, value in fields["spikes"]]
    return json.loads(json.dumps(fields, default=lambda time: time.strftime("%Y-%m-%dT%H:%M:%SZ")))


def run(program: str, *arguments: object) -> list[dict[str, Any]]:
    """The JSON Lines of the program that this variable names, which scripts/test-python sets."""
    done = subprocess.run([os.environ[program], *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def command(job: str, path: Path, options: dict[str, Any], *more: object) -> list[dict[str, Any]]:
    flags: list[str] = []
    for name, value in options.items():
        flag = "--max-distance" if name == "k" else f"--{name.replace('_', '-')}"
        if name == "pattern":
            value = ",".join(map(str, value))
        for one in value if isinstance(value, list) else [value]:
            flags.append(flag if one is True else f"{flag}={one}")
    return run("SHAPESTREAM", job, path, *flags, *more)
