"""Measure the live loop's heap and time on a board, with all of it loaded into RAM.

    python benchmarks/live_loop.py --port PORT [--seconds 3600] [--eeg]

The shipped models watch a stand-in for an ADS1299, through the real driver. Its four channels
repeat a rhythm that is loud for 20 s of each minute, so flags are far more frequent than in life.
The board's log is written to its flash if it has one.
"""

import argparse

from ictus.board.connection import all_model_sources
from ictus.board.port import open_port
from ictus.board.ram import start_in_ram
from ictus.board.repl import Repl
from ictus.board.sources import module_name
from ictus.collecting.messages import EegRecord, EventRecord
from ictus.collecting.watch_link import WatchLink
from ictus.model import load_models

BOARD_FILE = """
import gc, io, math, time
from ictus_device.drivers.ads1299 import ADS1299
from ictus_device.live import monitor, uptime

CHANNELS = ("F7-T7", "T7-P7", "F8-T8", "T8-P8")

def frames(microvolts):
    counts = [int(45 * microvolts * math.sin(2 * math.pi * n / 50) ** 3) for n in range(50)]
    return b"".join(b"\\xc0\\0\\0" + (n & 0xFFFFFF).to_bytes(3, "big") * 4 for n in counts)

class Sensor(ADS1299):
    samples = busy_us = kept = 0
    patterns = frames(20), frames(400)
    ticks_diff = staticmethod(time.ticks_diff)

    def ticks_ms(self):
        return 4 * self.samples

    def _identify(self):
        return 4

    def _configure(self, *_):
        pass

    start = stop = _configure

    def convert(self):
        for _ in range(5):
            self._ring.write(self.patterns[self.samples // 5000 % 3 == 1])
        self.samples += 250

sensor = uptime.ticks = Sensor(io.BytesIO(), None, None)
_poll = monitor.Monitor.poll

def poll(self, paused):
    if self._pipeline and not self.journal.waiting():
        sensor.convert()
    started = time.ticks_us()
    worked = _poll(self, paused)
    if worked:
        sensor.busy_us += time.ticks_diff(time.ticks_us(), started)
        sensor.kept = max(sensor.kept, gc.mem_alloc())
    return worked

monitor.Monitor.poll = poll

def eeg():
    return sensor
"""


class LiveRepl(Repl):
    """Starts the models as the wearer's, where a replay would start them idle."""

    modules: tuple[str, ...] = ()

    def launch(self, code: str) -> None:
        super().launch(f"from ictus_device import boot\nboot.main('', {self.modules!r}, ())")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", required=True)
    parser.add_argument("--seconds", type=int, default=3600)
    parser.add_argument("--eeg", action="store_true", help="ask for the EEG around seizure flags")
    options = parser.parse_args()
    models = load_models(["seizure", "artefact"])
    sources = all_model_sources(models, "auto") | {"ictus_board.py": BOARD_FILE}
    extras = ["ictus_device.live.app", "ictus_board"] + ["ictus_device.live.snippets"] * options.eeg
    with open_port(options.port) as transport:
        repl = LiveRepl(transport, options.port)
        repl.modules = tuple(module_name(model) for model in models)
        start_in_ram(repl, sources, repl.modules, extras)

        link = WatchLink(transport.serial, options.port)
        flags, eeg_seconds, problems, news = set(), 0, set(), None
        while not news or news.status.ms < 1000 * options.seconds:
            news = link.watch(news is not None, 5, options.eeg)
            if news is None:
                raise SystemExit("The board stopped answering.")
            flags |= {r.serial for r in news.records if isinstance(r, EventRecord)}
            eeg_seconds += sum(isinstance(r, EegRecord) for r in news.records)
            problems.add(news.status.problem)
            if news.status.state == "fault":
                raise SystemExit(f"After {news.status.ms / 1000:.0f} s: {news.status.problem}")
        transport.serial.write(b"\x03")
        transport.read_until(1, b"\x04>")
        repl.run("from ictus_board import sensor")
        samples, busy_us, kept = repl.evaluate("(sensor.samples, sensor.busy_us, sensor.kept)")
        repl.hand_back()
    print(f"{samples // 250} s of EEG, {len(flags)} flags, {eeg_seconds} s of EEG sent")
    print(f"{busy_us / samples * 250:.0f} us of the board's clock a second, without the interrupt")
    print(f"{kept / 1024:.1f} KB of heap in use after a collection, at most")
    for problem in filter(None, problems):
        print("the board reported:", problem)


if __name__ == "__main__":
    main()
