"""Name each electrode that shows a phase reversal without a field, and discount its channels."""

from ictus_device.ops import np
from ictus_device.stages._correlation import Layout, energy, field, reversal
from ictus_device.stages._reporting import ReportingStage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ictus_device.detector import Verdict
    from ictus_device.ops import Array

VIEW = "spatial"
LABEL = "bad_electrode"


class SpatialCorrelation(ReportingStage):
    """Judges each second of a window once, and reports runs of the same bad electrodes."""

    def __init__(self, settings: dict, signal: dict) -> None:
        self._settings = settings
        self._rate, self._window, self._hop = signal["rate"], signal["window"], signal["hop"]
        self._decimate = signal["views"][VIEW]["decimate"]
        last = self._window - self._rate
        self._offsets = list(range(0, last, self._rate)) + [last]
        self._layout = Layout((), ())
        self._judged: dict[int, list[str]] = {}
        self._latest = -1

    def review(self, verdict: "Verdict") -> None:
        """Judge the electrodes, and zero the probabilities of the bad ones' channels."""
        view = verdict.windows.views.get(VIEW)
        channels = view.channels if view else ()
        if channels != self._layout.channels:
            self._layout = Layout(channels, self._settings["sets"])
        for step in range(verdict.windows.steps):
            start = verdict.start + step * self._hop
            bad: dict[str, list[int]] = {}
            self._judged = {at: names for at, names in self._judged.items() if at >= start}
            rows = view.rows[step * len(channels) : (step + 1) * len(channels)] if view else None
            for offset in self._offsets:
                if start + offset not in self._judged:
                    self._judged[start + offset] = names = self._judge(rows, offset)
                    self._record(names, start + offset, start + self._window)
                for name in self._judged[start + offset]:
                    bad.setdefault(name, []).append(offset)
            self._discount(verdict, step, bad)

    def _judge(self, rows: "Array", offset: int) -> "list[str]":
        if not self._layout.sets:
            return []
        settings, bad = self._settings, []
        first, length = offset // self._decimate, self._rate // self._decimate
        distances = self._layout.distances(rows[:, first : first + length])
        least = length * settings["amplitude"] ** 2
        for name, sets in self._layout.sets.items():
            p, five = reversal(distances, sets)
            reverses = p < settings["reversal"] and energy(distances, five) >= least
            if reverses and field(distances, five) < settings["field"]:
                bad.append(name)
        return sorted(bad)

    def _record(self, bad: "list[str]", onset: int, now: int) -> None:
        if onset <= self._latest:
            return
        self._latest, event = onset, self._event
        if event and event["channels"] == bad and onset <= event["end"]:
            event["end"] = onset + self._rate
            return
        self.close()
        if bad:
            self._begin(
                detector=self._model_name + "/" + VIEW,
                label=LABEL,
                onset=onset,
                raised=now,
                end=onset + self._rate,
                channels=bad,
                notes=[],
            )

    def _discount(self, verdict: "Verdict", step: int, bad: "dict[str, list[int]]") -> None:
        channels, probabilities = verdict.windows.channels, verdict.probabilities
        # Many electrodes go bad at once when the wearer thrashes, which a seizure may cause.
        veto = self._settings["veto"] and len(bad) <= self._settings["most"]
        for row, channel in enumerate(channels, step * len(channels)):
            suspect = probabilities[row] >= verdict.threshold
            for name in channel.split("-") if bad or suspect else ():
                if name in bad and self._dominates(verdict.windows.rows[row], bad[name]):
                    if veto:
                        probabilities[row] = 0.0
                    if suspect:
                        verdict.note(step, "bad electrode " + name)
                elif suspect and name not in self._layout.sets:
                    verdict.note(step, "cannot judge " + name)

    def _dominates(self, samples: "Array", offsets: "list[int]") -> bool:
        """Tell whether some seconds hold enough of a channel's window to explain its score."""
        step = self._window // samples.size
        seconds = [samples[at // step : (at + self._rate) // step] for at in offsets]
        inside = sum([np.dot(second, second) for second in seconds])
        return inside >= self._settings["share"] * np.dot(samples, samples)
