"""Time the ADS1299's data-ready handler, which a replay never runs, with no bus behind it."""

from ictus.board.port import open_port
from ictus.board.ram import load_into_ram
from ictus.board.repl import Repl

_RUN = """
import micropython, time
from ictus_device.drivers.ads1299 import ADS1299
class Sensor(ADS1299):
    readinto = len
    def _identify(self):
        return 4
    def _configure(self, *_):
        pass
sensor = Sensor(Sensor, abs, None)
sensor._frame[0] = 0xC0
def one_second(handler=sensor._on_data_ready):
    micropython.heap_lock()  # As in a hard interrupt.
    started = time.ticks_us()
    for _ in range(250):
        handler(int)
    spent = time.ticks_diff(time.ticks_us(), started)
    micropython.heap_unlock()
    return spent, sensor.available()
"""


def interrupt_cost(port: str) -> int:
    """Return microseconds for the 250 frames of one second."""
    with open_port(port) as transport:
        repl = Repl(transport, port)
        load_into_ram(repl, {}, ["ictus_device.drivers.ads1299"])
        repl.run(_RUN)
        spent, stored = repl.evaluate("one_second()")
        repl.hand_back()
    if stored != 250:
        raise SystemExit(f"The handler stored {stored} of 250 frames.")
    return spent
