"""Watches a live feed of synthetic ticks for double bottoms, and keeps its state between runs.

    python python/examples/live_alerts.py [STATE_FILE]

Put a WebSocket or MQTT client in place of `ticks`.
"""

import asyncio
import random
import sys
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from pathlib import Path

from shapestream import Matcher


async def ticks() -> AsyncIterator[tuple[float, str, datetime]]:
    draw = random.Random(1)
    prices = {"SIM1": 150.0, "SIM2": 95.0, "SIM3": 40.0}
    for _ in range(1000):
        await asyncio.sleep(0.001)
        for symbol in prices:
            prices[symbol] *= 1 + draw.gauss(0, 0.002)
            yield prices[symbol], symbol, datetime.now(UTC)


async def alert(matcher: Matcher) -> None:
    # The feed goes on in the next run, so its end is not the end of any window.
    async for match in matcher.watch(ticks(), finish=False):
        print(f"{match.known_time} {match.key}: {match.pattern} in rows {match.start} to {match.end}")


def main() -> None:
    state = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    if state and state.exists():
        matcher = Matcher.restore(state.read_bytes())
    else:
        matcher = Matcher(shape="double-bottom", swings="1%", level="0.3%")
    try:
        asyncio.run(alert(matcher))
    finally:
        if state:
            # Renamed, so that a crash cannot leave half a snapshot.
            draft = state.with_name(f"{state.name}.new")
            draft.write_bytes(matcher.snapshot())
            draft.replace(state)
    print(f"{matcher.counts['records']} ticks so far")


if __name__ == "__main__":
    main()
