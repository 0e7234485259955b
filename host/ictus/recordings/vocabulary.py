"""Bring the many words for seizures, background and artefacts to Ictus's own."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ictus.recordings.events import BACKGROUND, Event
from ictus.recordings.text import tidy

# TUH's seizure types, under the names that SzCORE's converter gives them.
_TUH_SEIZURES = {
    "seiz": "sz",
    "fnsz": "sz_foc",
    "gnsz": "sz_gen",
    "spsz": "sz_foc_a",
    "cpsz": "sz_foc_ia",
    "absz": "sz_gen_nm",
    "tnsz": "sz_gen_m_tonic",
    "cnsz": "sz_gen_m_clonic",
    "tcsz": "sz_gen_m_tonicClonic",
    "atsz": "sz_gen_m_atonic",
    "mysz": "sz_gen_nm_myoclonic",
}
_SEIZURE = re.compile(
    r"(?:(?:focal|generali[sz]ed|partial|complex|simple|tonic|clonic|atonic|myoclonic|absence"
    r"|epileptic|electrographic|clinical|subclinical|eeg) )*(?:seizures?|seiz|ictal|sz)(?: ?\d+)?"
)
_BACKGROUND = re.compile(r"bckg|background|inter ?ictal|(?:no|non) ?seizure|seizure free")
_ARTEFACT = re.compile(
    r"art[ei]fact|blink|\beyes? ?(?:mov|left|right|up|down|brow|roll)|ocular|muscle|\bjaw|chew"
    r"|clench|movement|motion|\b(?:eyem|musc|shiv|elpp|elec|artf|e[om]g)\b"
)
_EDGE = re.compile(
    r"(?:(onset|start|end)(?: of)? )?(.+?)(?: (onset|start|begin|end|offset|stop)s?)?"
)


def translate(events: Iterable[Event], label_map: Mapping[str, str] | None) -> list[Event]:
    """Apply the user's map and then the built-in words, and sort by onset.

    A mark of a seizure's start and the next mark of its end become one event.
    """
    renames = {_words(old): new for old, new in (label_map or {}).items()}
    translated: list[Event] = []
    unended: int | None = None
    for event in sorted(events, key=lambda event: event.onset):
        label = renames.get(_words(event.label), event.label)
        edge = _seizure_edge(label)
        if edge == "end" and unended is not None:
            begun = translated[unended]
            translated[unended] = replace(begun, duration=round(event.end - begun.onset, 9))
            unended = None
            continue
        event = replace(event, label="sz" if edge == "start" else _standard(label))
        if event.is_seizure and not event.duration:
            unended = len(translated)
        translated.append(event)
    return translated


def is_understood(event: Event, label_map: Mapping[str, str] | None) -> bool:
    """Tell a translated label from a note such as "Recording starts"."""
    if event.is_seizure or event.is_background:
        return True
    chosen = _words(event.label) in map(_words, (label_map or {}).values())
    return chosen or (event.duration > 0 and _ARTEFACT.search(_words(event.label)) is not None)


def _words(label: str) -> str:
    return " ".join(re.sub(r"[_:#.*-]", " ", tidy(label).casefold()).split())


def _seizure_edge(label: str) -> str | None:
    found = _EDGE.fullmatch(_words(label))
    edge = found and (found[1] or found[3])
    if not found or not edge or not _SEIZURE.fullmatch(found[2]):
        return None
    return "start" if edge in ("onset", "start", "begin") else "end"


def _standard(label: str) -> str:
    words = _words(label)
    if words in _TUH_SEIZURES or _SEIZURE.fullmatch(words):
        return _TUH_SEIZURES.get(words, "sz")
    if _BACKGROUND.fullmatch(words):
        return BACKGROUND
    shouted_type = words.startswith("sz ") and not label.startswith("sz")
    return label.lower() if shouted_type or _ARTEFACT.search(words) else label
