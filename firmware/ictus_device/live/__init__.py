"""Watch a wearer. A board loads this only if it has a board file."""
