"""Tables with a column a channel, as text."""
