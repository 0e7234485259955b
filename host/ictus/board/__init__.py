"""Everything that passes between the host and a board: its files, its REPL and its frames."""
