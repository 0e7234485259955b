"""Find bad electrodes by spatial correlation (Skupch et al. 2013)."""

from ictus.methods.spatial.checking import check_electrodes

__all__ = ["check_electrodes"]
