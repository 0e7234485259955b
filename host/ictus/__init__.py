"""Train EEG detectors, run them on a MicroPython board, and prove that both agree."""
