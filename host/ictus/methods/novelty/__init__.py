"""Parzen novelty detection (Fairley et al. 2010): an artefact is what clean EEG is not.

`ictus.train(data, "artefact", "parzen")` fits one.
"""
