"""What Ictus raises and warns when the cause lies in its input, not in its code."""


class IctusError(Exception):
    """A failure that the user can fix. The message names the cause and the fix."""


class IctusWarning(UserWarning):
    """Something was repaired, assumed or left out, and the work went on."""
