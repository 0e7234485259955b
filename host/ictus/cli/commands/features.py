import json
from typing import Annotated

import typer

from ictus.cli.app import app
from ictus.cli.options import Json


@app.command()
def features(
    names: Annotated[
        list[str] | None, typer.Argument(help="Sets or features to spell out, such as log:eeg.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the features and sets that a model may use."""
    from ictus.features import SETS, describe_features, expand_features
    from ictus.features.names import GYRO_SIGNALS

    if names:
        expanded = expand_features(names)
        print(json.dumps(expanded) if as_json else "\n".join(expanded))
        return
    meanings = describe_features()
    if as_json:
        print(json.dumps({"features": meanings, "sets": SETS}, indent=2))
        return
    width = max(map(len, meanings)) + 2
    for form, meaning in meanings.items():
        print(f"{form:<{width}}{meaning}")
    print("\nSets:", ", ".join(f"{name} ({len(members)})" for name, members in SETS.items()))
    print("Prefixes, in this order: mean: or max: (over channels), log:, and one of")
    print(", ".join(f"gyro_{signal}:" for signal in GYRO_SIGNALS))
