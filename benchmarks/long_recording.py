"""Time `detect` or `replay` on hours of simulated EEG, and watch the memory of both sides.

python -m benchmarks.long_recording --hours 24 --channels 23
python -m benchmarks.long_recording --hours 24 --port sim
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from ictus import detect, replay
from ictus.simulation import RATE, TEMPORAL_CHANNELS, simulate_recording

_MODELS = ["seizure", "artefact"]
_LOOP_SECONDS = 720


def _write(path: Path, hours: float, count: int) -> None:
    names = [*TEMPORAL_CHANNELS, *(f"EEG {number}" for number in range(5, count + 1))]
    loop = simulate_recording(0, _LOOP_SECONDS, names).load(names, RATE)
    length = round(hours * 3600) * RATE
    signals = [
        edfio.EdfSignal(np.resize(row, length), RATE, label=name, physical_dimension="uV")
        for name, row in zip(names, loop, strict=True)
    ]
    edfio.Edf(signals).write(path)


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _replay(path: Path, port: str, ram: bool) -> None:
    peaks: list[float] = []
    result = replay(path, _MODELS, port, ram=ram, on_flag=lambda _: peaks.append(_peak_mb()))
    first, *_, last = (part.min() for part in np.array_split(result.run.heap_bytes[10:], 10))
    print(result.comparison, f"{result.run.compute_us / result.host.duration:,.0f} us per second")
    print(f"board heap, lowest in the first and last tenth: {first:,.0f} and {last:,.0f} bytes")
    print(f"host peak memory, a tenth in and at the end: {peaks[len(peaks) // 10]:.0f} MB", end="")
    print(f" and {peaks[-1]:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--channels", type=int, default=4)
    parser.add_argument("--port", help="replay through this board; without it, detect")
    parser.add_argument("--ram", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.edf")
        # Another process writes the file, so that its memory is not counted.
        writer = multiprocessing.Process(
            target=_write, args=(path, options.hours, options.channels)
        )
        writer.start()
        writer.join()
        started, cpu = time.perf_counter(), time.process_time()
        if options.port:
            _replay(path, options.port, options.ram)
        else:
            print(f"{len(detect(path, _MODELS).events)} flags")
        elapsed = time.perf_counter() - started
    print(
        f"{options.hours:g} h of {options.channels} simulated channels in {elapsed:.1f} s "
        f"({time.process_time() - cpu:.1f} s of the host's CPU), "
        f"{options.hours * 3600 / elapsed:,.0f} times real time, peak memory {_peak_mb():.0f} MB"
    )


if __name__ == "__main__":
    main()
