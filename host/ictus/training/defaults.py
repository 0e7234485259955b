"""Each task's default settings, which are those of its shipped model."""

from typing import Any

from ictus.errors import IctusError
from ictus.model import Smoothing

_BANDS = ("0.5-3", "3-6", "6-9", "9-13", "13-20", "20-30")
_PLAIN = (
    "log:line_length",
    "log:activity",
    "mobility",
    "complexity",
    *(f"log:band_power:{band}" for band in _BANDS),
)

SETTINGS: dict[str, dict[str, Any]] = {
    "seizure": {
        "channels": ("F7-T7", "T7-P7", "F8-T8", "T8-P8"),
        "model_rate": 250,
        "lowpass": 30,
        "decimate": 4,
        "window": 4,
        "hop": 2,
        "features": _PLAIN,
        "combine": "top2",
        "smoothing": Smoothing(average=2, release=0.7, merge=10),
        "gamma": 0.7,
        "sensitivity": 0.92,
        "control_alarms": 1,
    },
    "artefact": {
        "model_rate": 250,
        "lowpass": 30,
        "decimate": 2,
        "window": 1,
        "hop": 1,
        "features": _PLAIN,
        "max_vectors": 8,
        "kinds": True,
        "smoothing": Smoothing(),
    },
}

PARZEN: dict[str, Any] = {"features": ("log:novelty",), "max_vectors": 12, "kinds": False}

_MAINS = (50, 60)
_NEONATAL_AVERAGE_S = 60
_NEONATAL_COLLAR_S = 40


def following(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that must move with `changes` for the recipe to make sense."""
    rate = changes.get("model_rate", settings["model_rate"])
    moved: dict[str, Any] = {}
    if "window" in changes:
        moved["hop"] = changes["window"] * settings["hop"] / settings["window"]
    if "features" in changes or "lowpass" in changes or rate <= 2 * settings["lowpass"]:
        notches = [mains for mains in _MAINS if mains < rate / 2]
        return moved | {"lowpass": None, "notches": notches, "decimate": 1}
    return moved | {"decimate": max(1, settings["decimate"] * rate // settings["model_rate"])}


def smoothing(preset: str, hop: float) -> Smoothing:
    """Look up a smoothing preset, for windows `hop` seconds apart."""
    if preset == "none":
        return Smoothing()
    if preset == "neonatal":
        average = max(1, round(_NEONATAL_AVERAGE_S / hop))
        return Smoothing(average=average, per_channel=True, collar=_NEONATAL_COLLAR_S)
    raise IctusError(f"Unknown smoothing {preset!r}. Choose none or neonatal.")
