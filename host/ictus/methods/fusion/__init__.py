"""Fit the stages that fuse a detector with a gyroscope or with artefact classifiers."""
