"""Settings for the measures that only reanalysis adds."""

from wakeful.protocol.base import Settings


class StudySettings(Settings):
    """The papers' further measures, computed by `wakeful analyze`."""

    fair_comparison: bool = False
    """Compare arousal states at matched sweep counts (Mai et al. 2018, 2019)."""
    spectral_measures: bool = False
    """The F0, H2 and F2-F3 magnitudes of Mai et al. (2018)."""
    information: bool = False
    """The mutual information of Zan et al. (2019)."""
    alpha_contrasts: bool = False
    """The F0 ratio and its controls, as in Lai et al. (2022)."""


class SpatialFilterSettings(Settings):
    """A weighted sum of electrodes as the FFR channel."""
