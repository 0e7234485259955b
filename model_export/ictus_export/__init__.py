"""Turn a fitted classifier into a module for the board, through m2cgen."""
