"""Things that look like a serial port with a board behind it."""
