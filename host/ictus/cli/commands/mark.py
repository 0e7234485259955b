import re
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ictus.cli.app import app
from ictus.terminal.progress import stderr

_MISSED = "missed"
_TIME = "ISO 8601, in UTC unless it has a zone, or seconds since the boot or the recording's start"


@app.command()
def mark(
    database: Annotated[
        Path, typer.Argument(metavar="DB", help="A file that `ictus collect` or `review` wrote.")
    ],
    flag: Annotated[
        str,
        typer.Argument(
            metavar="ID", help="A flag's id from `ictus events`, or `missed` to add a seizure."
        ),
    ],
    verdict: Annotated[
        str | None,
        typer.Argument(metavar="[VERDICT]", help="seizure, false, unsure, or none to undo."),
    ] = None,
    onset: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"When it really began: {_TIME}.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="When it really ended.")] = None,
    note: Annotated[str | None, typer.Option(help="Text to keep with it.")] = None,
    board: Annotated[str | None, typer.Option(help="The board that missed a seizure.")] = None,
) -> None:
    """Give a seizure flag a verdict, or add a seizure that was missed."""
    from ictus import collecting

    first, last = _moment(onset), _moment(end)
    if flag == _MISSED:
        if first is None or last is None or verdict not in (None, "seizure"):
            raise typer.BadParameter("A missed seizure takes --onset and --end, and no verdict.")
        marked = collecting.mark_missed(database, first, last, note=note or "", board=board)
    elif not flag.isdecimal() or len(flag) > 18:
        raise typer.BadParameter(f"{flag!r} is not an id. `ictus events` lists them.")
    elif board:
        raise typer.BadParameter("An id names its board already. Leave out --board.")
    elif (verdict, onset, end, note) == (None,) * 4:
        raise typer.BadParameter("Give a verdict: seizure, false or unsure.")
    else:
        word = verdict and verdict.lower()
        marked = collecting.mark(database, int(flag), word, onset=first, end=last, note=note)
    with collecting.Database(database) as source:
        in_recording = source.run(marked.board, marked.boot).recording
    shown = marked.as_reviewed()
    when = f"second {shown.extent[0]:g}" if in_recording else f"{shown.onset:%Y-%m-%d %H:%M:%S} UTC"
    removed = marked.missed and marked.verdict == "false"
    stderr.print(
        f"{'Missed seizure' if marked.missed else 'Flag'} {marked.id}, {shown.duration:.0f} s from "
        f"{when}: {'removed' if removed else marked.verdict or 'no verdict'}."
    )


def _moment(text: str | None) -> datetime | float | None:
    if text is None:
        return None
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()):
        raise typer.BadParameter(f"{text!r} has no time of day. Give one like {text}T22:00:00Z.")
    for parse in (float, datetime.fromisoformat):
        try:
            return parse(text)
        except ValueError:
            continue
    raise typer.BadParameter(f"{text!r} is not a time like 2026-03-01T22:00:00Z, nor seconds.")
