"""Find shapes in time series, at any level and scale and in spite of glitches.

`find` searches a history, and a `Matcher` watches a live feed.

>>> import shapestream
>>> shapestream.find([101.0, 100.2, 99.1, 999.0, 100.9], pattern=[5, 3, 1, 2, 4], k=1)[0]
Match(pattern='pattern', start=0, end=5, distance=1)
"""

from ._distance import distance, distances, outliers
from ._find import find
from ._match import Match
from ._matcher import Matcher
from ._matches import Matches
from ._native import VERSION as _VERSION
from ._options import Rule
from ._tune import Trial, Tuning, tune

__all__ = [
    "Match",
    "Matcher",
    "Matches",
    "Rule",
    "Trial",
    "Tuning",
    "distance",
    "distances",
    "find",
    "outliers",
    "tune",
]
__version__: str = _VERSION

# A pickle names its class's module, and the private ones may move.
for _stored in (Match, Matcher, Trial, Tuning):
    _stored.__module__ = __name__
del _stored
