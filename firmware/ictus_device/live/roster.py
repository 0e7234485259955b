"""Keep a model that cannot run from stopping the others."""

import gc

from ictus_device import heap
from ictus_device.pipeline import Pipeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from ictus_device.live.recorder import Recorder


class Roster:
    """Makes pipelines of those of the recorder's models that can run.

    `failures` says, by model name, why one was left out or could not score its latest window.
    `unloaded` names the modules of live models that could not even be imported.
    """

    def __init__(self, recorder: "Recorder", unloaded: "Sequence[str]") -> None:
        self.failures: dict[str, str] = {}
        self._recorder = recorder
        seizure_lost = any(name.startswith("ictus_seizure_") for name in unloaded)
        seizure_kept = any(model["label"] == "sz" for model in recorder.models)
        self._incomplete = seizure_lost or bool(unloaded and not seizure_kept)

    def build(self, inputs: "Sequence[str]", rate: int) -> Pipeline:
        """Return a fresh pipeline. Raise ValueError if no model can run."""
        self.failures, models = {}, self._recorder.models
        try:
            pipeline = self._pipeline(inputs, rate, models)
        except Exception:
            pipeline = None
        pipeline = pipeline or self._pipeline(inputs, rate, self._workable(inputs, rate))
        self._judge()
        return pipeline

    def attempt(self, name: str, consume: "Callable") -> "Callable":
        """Wrap a detector, so that a window on which it fails is merely not scored."""

        def guarded(start: int, steps: int, windows: "Any") -> None:
            try:
                consume(start, steps, windows)
            except Exception as error:
                heap.learn_from(error)
                self._fail(name, error)
                if len(self.failures) == len(self._recorder.models):
                    raise  # With nothing left to protect, a fresh start may help.
                consume(start, steps, None)
                return
            if name in self.failures and windows is not None:
                del self.failures[name]
                self._judge()

        return guarded

    def _workable(self, inputs: "Sequence[str]", rate: int) -> "list[dict]":
        """Try the models one by one. Where the heap holds only some, seizures come first."""
        models, kept = self._recorder.models, []  # type: ignore[var-annotated]
        for model in sorted(models, key=lambda model: model["label"] != "sz"):
            gc.collect()
            try:
                self._pipeline(inputs, rate, kept + [model])
                kept.append(model)
            except Exception as error:
                self._fail(model["name"], error)
        if not kept:
            raise ValueError("no model can run")
        gc.collect()
        return kept

    def _pipeline(self, inputs: "Sequence[str]", rate: int, models: "Sequence[dict]") -> Pipeline:
        return _GuardedPipeline(self, inputs, rate, models, self._recorder)

    def _fail(self, name: str, error: Exception) -> None:
        self.failures[name] = "%s: %s" % (type(error).__name__, error)
        if self._recorder.snippets and isinstance(error, MemoryError):
            self._recorder.snippets.shrink()
        self._judge()

    def _judge(self) -> None:
        recorder = self._recorder
        recorder.failed = self._incomplete or any(n in self.failures for n in recorder.watched)


class _GuardedPipeline(Pipeline):
    def __init__(
        self,
        roster: Roster,
        inputs: "Sequence[str]",
        rate: int,
        models: "Sequence[dict]",
        recorder: "Recorder",
    ) -> None:
        self._roster, self._names = roster, [model["name"] for model in models]
        pairs = [(model, None) for model in models]
        super().__init__(inputs, rate, pairs, recorder.score, recorder.defer)

    def add(self, signal: dict, channels: "Sequence[str] | None", consume: "Callable") -> None:
        super().add(signal, channels, self._roster.attempt(self._names.pop(0), consume))
