"""Sensor drivers.

A sensor has `rate`, `start()`, `stop()`, `available()` and `read()`. `read()` returns the samples
that have arrived (a channel a row, or None), a bit for each row whose lead was off in any of them,
and how many samples were lost just before them. It never reads across a gap.

A sensor that can hold two seconds, and whose `read(most)` returns a float array of no more
samples than that, may set `counted_read` to that function. Its seconds are then not copied. A
whole second with no loss before it is filtered at once, so it may lie in `ops.scratch`.
Any other may come in several pieces.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection


def choose(name: str, value: object, choices: "Collection") -> None:
    """Refuse a setting that the chip does not have."""
    if value not in choices:
        raise ValueError("%s is %r, but must be one of %s" % (name, value, sorted(choices)))
