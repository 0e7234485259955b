"""What detectors cost on a board."""
