"""The exporter's one error."""


class ExportError(Exception):
    """A classifier cannot be exported. The message names the cause and the fix."""
