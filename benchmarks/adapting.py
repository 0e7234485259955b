"""Adapt to each unseen person on the first half of their records, and score the second half.

python -m benchmarks.adapting [DATA_FOLDER]
"""

import time
from collections.abc import Sequence

from benchmarks.accuracy import Corpus
from ictus import Recording
from ictus.adapting import Tally
from ictus.adapting.adaptation import adapt_to
from ictus.adapting.pieces import Piece
from ictus.adapting.scoring import tally
from ictus.detection.signal_path import wire
from ictus.recordings import LabelledRecording
from ictus.training.calibration import on_channels
from ictus.training.false_alarms import with_threshold
from ictus.training.streams import data_set

# At its own threshold the model has too few false alarms to count.
LOW_THRESHOLD = 0.01


def halves(own: Sequence[LabelledRecording]) -> tuple[list[Piece], list[Piece]]:
    """Split a person's records, or their one record if it has no seizure."""
    pieces = [Piece(item.open(), item.events) for item in own]
    if len(own) == 1 and not any(event.is_seizure for event in own[0].events):
        names = pieces[0].recording.names("eeg")
        samples = pieces[0].recording.load(names, 250)
        parts = samples[:, : samples.shape[1] // 2], samples[:, samples.shape[1] // 2 :]
        pieces = [Piece(Recording.from_array(part, 250, names), []) for part in parts]
    return pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]


def total(tallies: Sequence[Tally]) -> Tally:
    """Add tallies up."""
    latencies = tuple(latency for own in tallies for latency in own.latencies)
    return Tally(latencies, sum(own.false_alarms for own in tallies))


def main() -> None:
    """Print the figures before and after, for patients and for the others."""
    corpus = Corpus.from_command_line()
    models, people, slowest = corpus.models(), {}, 0.0
    for item in corpus.of():
        people.setdefault((item.subject, data_set(item)), []).append(item)
    for threshold in (LOW_THRESHOLD, None):
        rows = {}
        for (subject, _), own in people.items():
            first, later = halves(own)
            if not first:
                continue
            model = with_threshold(models[subject], threshold or models[subject].threshold)
            model = on_channels(
                model, wire(first[0].recording, [model.signal], fit=True).channels[0]
            )
            started = time.process_time()
            adapted = adapt_to(model, first).model
            slowest = max(slowest, time.process_time() - started)
            pair = [tally([each] * len(later), later) for each in (model, adapted)]
            rows.setdefault("patients" if pair[0].latencies else "others", []).append(pair)
        for name, pairs in rows.items():
            before, after = map(total, zip(*pairs, strict=True))
            print(f"threshold {threshold}, {len(pairs)} {name}:\n  {before}\n  {after}", flush=True)
    print(f"The slowest took {slowest:.1f} s of CPU.")


if __name__ == "__main__":
    main()
