"""Time the shipped detectors in plain Python, with plain m2cgen output, on a board."""

from pathlib import Path

import numpy as np

from ictus import Model, Recording, detect
from ictus.board.port import open_port
from ictus.board.ram import load_into_ram
from ictus.board.repl import Repl
from ictus.simulation import TEMPORAL_CHANNELS
from ictus_export import generate

_SECONDS = 8
_RUN = """
import gc, time
import plain_python as plain, plain_seizure, plain_artefact
from ulab import numpy as np
states = [[[-row[0], 0.0]] + [[0.0, 0.0] for _ in sections[1:]] for row in samples]
recent, scores = [[] for _ in samples], []
gc.collect()
started = time.ticks_us()
for second in range(len(samples[0]) // 250):
    blocks = [row[250 * second : 250 * second + 250] for row in samples]
    blocks = [plain.run_filter(sections, *pair) for pair in zip(states, blocks)]
    recent = [(old + new[2 * second % 4 :: 4])[-250:] for old, new in zip(recent, blocks)]
    rows = [plain.artefact_features(block[::2]) for block in blocks]
    scores.append(max(plain_artefact.probabilities(np.array(rows))))
    if second >= 3 and second % 2:
        rows = plain.with_context([plain.seizure_features(row) for row in recent])
        scores.append(sum(sorted(plain_seizure.probabilities(np.array(rows)))[-2:]) / 2)
    gc.collect()
spent = time.ticks_diff(time.ticks_us(), started)
"""


def plain_cost(port: str, recording: Recording, seizure: Model, artefact: Model) -> float:
    """Return microseconds per second of EEG, once the results are shown to be the same."""
    samples = recording.load(TEMPORAL_CHANNELS, 250)[:, : 250 * _SECONDS]
    sources = {
        "plain_python.py": Path(__file__).with_name("plain_python.py").read_text(),
        "plain_seizure.py": generate(seizure.classifier, "plain"),
        "plain_artefact.py": generate(artefact.classifier, "plain"),
    }
    with open_port(port) as transport:
        repl = Repl(transport, port)
        load_into_ram(repl, sources, [path[:-3] for path in sources])
        repl.run(f"sections = {seizure.signal.filter.sections}\nraw = bytearray()")
        repl.send_bytes(samples.astype("<f4").tobytes(), "raw.extend")
        repl.run(
            "import array\nraw, size = array.array('f', raw), len(raw) // 16\n"
            "samples = [raw[at : at + size] for at in range(0, 4 * size, size)]\ndel raw"
        )
        repl.run(_RUN)
        spent, scores = repl.evaluate("(spent, sorted(scores))")
        repl.hand_back()
    piece = Recording.from_array(samples, 250, TEMPORAL_CHANNELS)
    ours = detect(piece, [seizure, artefact]).scores.values()
    np.testing.assert_allclose(scores, np.sort(np.hstack([s.probability for s in ours])), atol=0.01)
    return spent / _SECONDS
