"""The package against brute force."""

import math
import random

import oracle
import pytest
from support import places

import shapestream


@pytest.mark.parametrize("tree", ["troughs", "peaks", "both"])
@pytest.mark.parametrize("seed", range(12))
def test_every_way_of_searching_agrees_with_the_oracle(seed: int, tree: str) -> None:
    draw = random.Random(seed)
    pattern = [draw.randrange(5) for _ in range(draw.randint(5, 7))]
    number = float if seed % 2 else int
    feed = [None if draw.random() < 0.05 * (seed % 3) else number(draw.randrange(-3, 4)) for _ in range(150)]
    k = draw.randrange(2)
    every = oracle.matches(feed, pattern, len(pattern), tree)
    expected = [match for match in every if match[2] <= k]
    rule = {"pattern": pattern, "k": k, "tree": tree}

    assert places(shapestream.find(feed, **rule)) == expected
    assert places(shapestream.find(feed, explain=True, **rule)) == expected
    matcher, cut = shapestream.Matcher(**rule), draw.randrange(len(feed))
    pushed = [match for sample in feed[:cut] for match in matcher.push(sample)]
    assert places([*pushed, *matcher.extend(feed[cut:])]) == expected

    profile = [math.inf] * (len(feed) - len(pattern) + 1)
    for start, end, distance in every:
        profile[start] = distance
        window = [sample for sample in feed[start:end] if sample is not None]
        assert shapestream.distance(window, pattern, tree=tree) == distance
        outliers = shapestream.outliers(window, pattern, tree=tree)
        assert len(outliers) == distance
        assert tree != "troughs" or oracle.fits_without(window, pattern, outliers)
    assert shapestream.distances(feed, pattern, tree=tree).tolist() == profile
    capped = [distance if distance <= k else math.inf for distance in profile]
    assert shapestream.distances(feed, pattern, k=k, tree=tree).tolist() == capped

    picks: list[tuple[int, int, int]] = []
    for match in sorted(every, key=lambda match: (match[2], match[0])):
        if all(match[1] <= start or end <= match[0] for start, end, _ in picks):
            picks.append(match)
    assert places(shapestream.find(feed, pattern=pattern, tree=tree, top=4)) == picks[:4]


def test_a_distance_may_be_large() -> None:
    assert shapestream.distance(range(100, 0, -1), range(100)) == 99
    assert len(shapestream.outliers(range(100, 0, -1), range(100))) == 99
