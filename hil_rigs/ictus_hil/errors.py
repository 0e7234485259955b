"""The rigs' one error."""


class RigError(Exception):
    """A rig could not be set up or run. The message names the cause and the fix."""
