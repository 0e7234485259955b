"""The host's side of the optional methods."""
