"""Collect boards' flags in SQLite, and read them back."""

from ictus.collecting.collector import collect
from ictus.collecting.database import Database
from ictus.collecting.export import export_events
from ictus.collecting.intake import Tally
from ictus.collecting.records import Board, Heartbeat, Snippet, Span, StoredFlag

__all__ = [
    "Board",
    "Database",
    "Heartbeat",
    "Snippet",
    "Span",
    "StoredFlag",
    "Tally",
    "collect",
    "export_events",
]
