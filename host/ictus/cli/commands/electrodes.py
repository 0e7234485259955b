import json
from typing import Annotated

import typer

from ictus.cli.app import app
from ictus.cli.options import Json, Rate, RecordingPath


@app.command()
def electrodes(
    recording: RecordingPath,
    model: Annotated[
        str | None, typer.Option("--model", "-m", help="Use this model's thresholds.")
    ] = None,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """Find bad electrodes by spatial correlation, and say which cannot be judged."""
    from ictus.methods.spatial import check_electrodes

    counts = check_electrodes(recording, model, rate=rate)
    if as_json:
        print(json.dumps(counts, indent=2))
        return
    for name, seconds in sorted(counts.items(), key=lambda item: -item[1]["bad"]):
        if seconds["judged"]:
            print(f"{name:<5}bad in {seconds['bad']} of {seconds['judged']} s")
    if unjudged := [name for name, seconds in counts.items() if not seconds["judged"]]:
        print(f"Cannot judge {', '.join(unjudged)}: too few 10-20 neighbours with a signal.")
