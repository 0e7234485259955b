"""Start the firmware."""

from ictus_device.app import App
from ictus_device.console import open_console


def main(firmware: str, live: "tuple[str, ...]", stored: "tuple[str, ...]") -> None:
    """Serve the host until Ctrl-C.

    `firmware` is this code's hash. `stored` names the model modules that the board has, and
    `live` those of them that watch the wearer. A model that cannot be loaded is reported, and
    the board stays reachable.
    """
    problem = None
    for name in live:
        try:
            __import__(name).MODEL  # noqa: B018
        except Exception as error:
            problem = "model %s cannot be loaded: %s: %s" % (name, type(error).__name__, error)
            print("ictus: %s. Run `ictus flash` again." % problem)
    identity = {"firmware": firmware, "live": live, "stored": stored, "problem": problem}
    console = open_console()
    console.run(App(console, identity).poll)
