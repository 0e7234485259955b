"""The built-in `time`, with a true microsecond clock and sleeps that leave the processor free."""

import _rig
from utime import *  # noqa: F403
from utime import ticks_diff

ticks_us = _rig.ticks_us
_nap = _rig.nap


def sleep_us(duration: int) -> None:
    last = ticks_us()
    while duration > 0:
        _nap(min(duration, 50_000) / 1000)
        now = ticks_us()
        duration -= ticks_diff(now, last)
        last = now


def sleep_ms(duration: int) -> None:
    sleep_us(duration * 1000)


def sleep(duration: float) -> None:
    sleep_us(int(duration * 1_000_000))
