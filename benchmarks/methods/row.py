"""One line of the methods table. Each method's module offers `rows(data: Path) -> list[Row]`."""

from dataclasses import dataclass
from typing import Literal

from ictus.model import Model
from ictus.recordings import Recording


@dataclass(frozen=True)
class Change:
    """A figure without a method and with it. `unit` follows the numbers, as in "%" or "an hour"."""

    before: float
    after: float
    unit: str


@dataclass(frozen=True, kw_only=True)
class Row:
    """What a method is worth on one kind of data.

    Attributes
    ----------
    method, published, ours : str
        A few words each.
    data : str
        Which recordings, and how much of them.
    kind : "real" or "semi-simulated"
    false_detections, sensitivity : Change or None
        None where the method has no detector to change.
    verdict : str
        Whether it helps, worked out from the figures.
    without, with_method : Model or None
        The table gives their costs on a board. No `with_method` means the host only.
    recording : Recording or None
        What to measure those costs on, in place of simulated EEG.
    """

    method: str
    published: str
    ours: str
    data: str
    kind: Literal["real", "semi-simulated"]
    false_detections: Change | None = None
    sensitivity: Change | None = None
    verdict: str
    without: Model | None = None
    with_method: Model | None = None
    recording: Recording | None = None
