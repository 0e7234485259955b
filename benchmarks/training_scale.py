"""Time and peak memory of `ictus train` on a large simulated corpus, cold and then cached.

python benchmarks/training_scale.py [HOURS]

Each hour is one EDF of four channels at 250 Hz, 7 MB, in the system's temporary folder.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SUBJECTS = 20


def write_corpus(folder: Path, hours: int) -> None:
    """Write simulated hours. A subject's differ in their gain, so that none is a cache hit."""
    import edfio
    import numpy as np

    from ictus.recordings import write_events
    from ictus.simulation import RATE, simulate_recording

    for subject in range(min(SUBJECTS, hours)):
        cycle = simulate_recording(subject)
        names, seizure = cycle.names(), next(e for e in cycle.annotations if e.is_seizure)
        samples = cycle.load(names, RATE)
        # One seizure an hour; the rest repeats the background and artefacts that precede it.
        hour = np.c_[samples, np.tile(samples[:, : 40 * RATE], 87)]
        for run in range(len(range(subject, hours, SUBJECTS))):
            stem = folder / f"sub-{subject}" / f"sub-{subject}_run-{run}"
            write_events(f"{stem}_events.tsv", [seizure], duration=3600)
            signals = [
                edfio.EdfSignal(row * (1 + run / 500), RATE, label=name, physical_dimension="uV")
                for name, row in zip(names, hour, strict=True)
            ]
            edfio.Edf(signals).write(f"{stem}_eeg.edf")


def measure(title: str, command: list[str], cache: Path) -> None:
    """Run a command, and print its CPU time and peak memory."""
    process = subprocess.Popen(command, env=os.environ | {"ICTUS_CACHE": str(cache)})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{title}: {usage.ru_utime + usage.ru_stime:.0f} s of CPU, {peak:.0f} MB at most")


def main(hours: int) -> None:
    """Write the corpus in a process of its own, as a child's peak memory starts at its parent's."""
    from concurrent.futures import ProcessPoolExecutor

    with tempfile.TemporaryDirectory() as scratch:
        data, cache = Path(scratch, "data"), Path(scratch, "cache")
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_corpus, data, hours).result()
        command = [sys.executable, "-m", "ictus", "train", str(data), "--task", "seizure"]
        command += ["--jobs", "1", "-o", str(Path(scratch, "model.json"))]
        measure(f"{hours} h, cold", command, cache)
        measure(f"{hours} h, cached", command, cache)
        print(f"cache: {sum(f.stat().st_size for f in cache.rglob('*.npz')) / 2**20:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
