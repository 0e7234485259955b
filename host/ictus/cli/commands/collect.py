from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictus.cli.app import app
from ictus.cli.options import Channels, Rate, split_names
from ictus.errors import IctusError
from ictus.terminal.progress import stderr

if TYPE_CHECKING:
    from ictus.collecting import StoredFlag, Tally


@app.command()
def collect(
    database: Annotated[Path, typer.Option("--db", help="The SQLite file to make or add to.")],
    ports: Annotated[
        list[str] | None,
        typer.Option(
            "--port",
            "-p",
            help="A serial device, a pyserial URL, or sim. May repeat. Default: boards on USB.",
        ),
    ] = None,
    duration: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
    heartbeat: Annotated[float, typer.Option(help="Seconds between heartbeats.")] = 2,
    eeg: Annotated[
        bool, typer.Option("--eeg", help="Also store the whole EEG of each seizure flag.")
    ] = False,
    command: Annotated[
        str | None,
        typer.Option("--on-seizure", help="A program to run, with the flag in ICTUS_* variables."),
    ] = None,
    bell: Annotated[bool, typer.Option(help="Ring the terminal's bell on a seizure.")] = True,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Send flags as Lab Streaming Layer markers.")
    ] = False,
    play: Annotated[
        Path | None,
        typer.Option(metavar="REC", help="A recording for --port sim. Default: simulated EEG."),
    ] = None,
    rate: Rate = None,
    source: Annotated[
        str | None,
        typer.Option(help="A headset to watch here: brainflow:BOARD[,NAME=VALUE] or lsl[:STREAM]."),
    ] = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", "-m", help="For --source. May repeat. Default: both shipped."),
    ] = None,
    channels: Channels = None,
    electrodes: Annotated[
        str | None,
        typer.Option(help="Names for the channels of --source, in order. - leaves one out."),
    ] = None,
) -> None:
    """Store the flags of boards or a headset, and show them, until Ctrl-C."""
    from rich.console import Console

    from ictus import collecting
    from ictus.collecting.alarms import Markers, SeizureCommand
    from ictus.collecting.view import LiveView, PlainView, summary_line

    if source and rate and not play:
        raise IctusError("--rate is for --play, and a headset states its own. Leave it out.")
    console = Console()
    view = LiveView(console, database) if console.is_interactive else PlainView()
    markers = Markers() if lsl else None
    run = None if command is None else SeizureCommand(command, view.notice)

    def on_flag(flag: "StoredFlag") -> None:
        view.flag(flag)
        if markers:
            markers(flag)

    def on_seizure(flag: "StoredFlag") -> None:
        if run:
            run(flag)
        if bell:
            view.ring()

    with view, run or ExitStack():
        tallies = collecting.collect(
            ports,
            database,
            duration=duration,
            heartbeat=heartbeat,
            eeg=eeg,
            play=play and _open(play, rate),
            source=source,
            models=models,
            channels=split_names(channels),
            electrodes=split_names(electrodes),
            on_flag=on_flag,
            on_seizure=on_seizure,
            on_notice=view.notice,
            on_tick=view.tick,
        )
    for tally in tallies:
        stderr.print(summary_line(tally))
    for tally in tallies:
        _fail_if_in_vain(tally)


def _open(path: Path, rate: float | None) -> object:
    from ictus.recordings import open_recording

    return open_recording(path, rate=rate)


def _fail_if_in_vain(tally: "Tally") -> None:
    from ictus.terminal.text import printable

    if tally.trouble:
        raise IctusError(tally.trouble)
    if tally.status and tally.status.state == "fault" and not tally.ever_monitored:
        problem = printable(tally.status.problem or "it failed")
        if tally.about and tally.about.device == "headset":
            raise IctusError(f"{tally.port} monitored nothing. {problem}")
        raise IctusError(
            f"The board on {tally.port} monitored nothing: {problem}. "
            "Check its sensors and board file, then run `ictus flash`."
        )
