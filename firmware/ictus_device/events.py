"""Smooth a detector's probabilities, and make events of them.

An event is a dict, ready for the wire: detector, label, channels, confidence, notes, open, and
onset, raised and end as sample numbers, which stay exact where float32 seconds would not.
It is reported twice: open, as soon as it is raised, and closed, once it has ended.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence


class _Evidence:
    """What the flagged windows of one event had to say."""

    def __init__(self) -> None:
        self.channels: set[str] = set()
        self.notes: set[str] = set()
        self.kinds: dict[str, int] = {}
        self.peak = 0.0

    def add(self, other: "_Evidence") -> None:
        self.channels.update(other.channels)
        self.notes.update(other.notes)
        self.peak = max(self.peak, other.peak)
        for kind, count in other.kinds.items():
            self.kinds[kind] = self.kinds.get(kind, 0) + count


class EventMaker:
    """Turns one probability a window into events, by a model's threshold and smoothing."""

    def __init__(self, model: dict, report: "Callable[[dict], None]") -> None:
        self.level = 0.0
        self._model = model
        self._rules = model["smoothing"]
        self._report = report
        self._histories: dict[str, array] = {}
        self._steps = 0
        self._run = 0
        self._run_onset = 0
        self._pending = self._evidence = _Evidence()
        self._event: dict | None = None

    def step(
        self,
        start: int,
        probability: float,
        channels: "Sequence[str]",
        by_channel: "Sequence[float]",
        kind: "str | None" = None,
        notes: "Sequence[str]" = (),
    ) -> None:
        """Take the window that begins at sample `start`. No channels means none was usable."""
        rules, threshold = self._rules, self._model["threshold"]
        self.level = self._smooth(probability, channels, by_channel)
        self._steps += 1
        if channels and self.level >= (threshold * rules["release"] if self._run else threshold):
            if not self._run:
                self._run_onset = max(0, start - rules["collar"])
                self._pending = _Evidence()
            self._run += 1
            self._weigh(channels, by_channel, kind, notes)
            if self._run >= rules["minimum"]:
                self._flag(start + self._model["signal"]["window"])
        else:
            self._run = 0
            next_onset = start + self._model["signal"]["hop"] - rules["collar"]
            if self._event and next_onset > self._event["end"] + rules["merge"]:
                self.close(self._event["end"])

    def close(self, latest: int) -> None:
        """End the open event, if there is one, no later than sample `latest`."""
        event, self._event = self._event, None
        if event:
            event["end"], event["open"] = min(event["end"], latest), False
            self._describe(event)

    def _smooth(
        self, probability: float, channels: "Sequence[str]", by_channel: "Sequence[float]"
    ) -> float:
        if not self._rules["per_channel"]:
            return self._average("", probability)
        latest = {name: 0.0 for name in self._histories}  # noqa: C420 - fromkeys is optional
        latest.update(zip(channels, by_channel))
        return max([0.0] + [self._average(name, value) for name, value in latest.items()])

    def _average(self, name: str, value: float) -> float:
        length = self._rules["average"]
        history = self._histories.get(name)
        if history is None:
            history = self._histories[name] = array("d", [0.0] * length)
        history[self._steps % length] = value
        return sum(history) / length

    def _weigh(
        self,
        channels: "Sequence[str]",
        by_channel: "Sequence[float]",
        kind: "str | None",
        notes: "Sequence[str]",
    ) -> None:
        pending = self._pending
        bar = min(self._model["threshold"], max(by_channel))
        for name, value in zip(channels, by_channel):
            if value >= bar:
                pending.channels.add(name)
        pending.notes.update(notes)
        pending.peak = max(pending.peak, self.level)
        if kind:
            pending.kinds[kind] = pending.kinds.get(kind, 0) + 1

    def _flag(self, now: int) -> None:
        end = now + self._rules["collar"]
        if self._event is None:
            self._evidence = self._pending
        elif self._pending is not self._evidence:  # A new run joins the open event.
            self._evidence.add(self._pending)
            self._pending = self._evidence
        if self._event:
            self._event["end"] = end
            return
        name, onset = self._model["name"], self._run_onset
        self._event = {"detector": name, "onset": onset, "raised": now, "end": end, "open": True}
        self._describe(self._event)

    def _describe(self, event: dict) -> None:
        evidence, label = self._evidence, self._model["label"]
        if evidence.kinds:
            label += "_" + max((count, kind) for kind, count in evidence.kinds.items())[1]
        event["label"] = label
        event["channels"] = sorted(evidence.channels)
        event["confidence"] = evidence.peak
        event["notes"] = sorted(evidence.notes)
        self._report(event)
