"""Collect boards' flags in SQLite, and read them back."""

from ictus.collecting.database import Database
from ictus.collecting.records import Board, Heartbeat, Snippet, Span, StoredFlag

__all__ = ["Board", "Database", "Heartbeat", "Snippet", "Span", "StoredFlag"]
