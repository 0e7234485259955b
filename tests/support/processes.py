"""Commands in a process of their own."""

import signal
import subprocess


def interruptible(command, **options):
    """Start a command that Ctrl-C can stop. A suite in the background hands down an ignored one."""
    return subprocess.Popen(
        command,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
