from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictus.cli.app import app
from ictus.cli.flags import check_agreement
from ictus.progress import stderr

if TYPE_CHECKING:
    from ictus.recordings import Event


def _span(event: "Event") -> str:
    return f"{event.onset:4.0f} to {event.end:3.0f} s  {event.label}"


@app.command()
def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for all that it makes.")
    ] = Path("ictus-demo"),
) -> None:
    """Run the whole chain on simulated EEG, with no data and no board."""
    from ictus.demonstration import demo

    result = demo(output, say=stderr.print)
    rows = [(event.onset, _span(event), result.flags_for(event)) for event in result.truth]
    rows += [(flag.onset, "", [flag]) for flag in result.other_flags()]
    print(f"\n{'Simulated truth':<34}The board's flags")
    for _, truth, flags in sorted(rows, key=lambda row: row[0]):
        found = "; ".join(f"{_span(flag)} ({flag.confidence:.2f})" for flag in flags)
        print(f"{truth:<34}{found or '  missed'}")
    print(flush=True)
    check_agreement(result.replay.comparison)
    stderr.print(f"The recordings, models, board files and flags are in {output}.")
