"""Settings for closed-loop presentation."""

from typing import Literal

from wakeful.protocol.base import Positive, Settings


class GateSettings(Settings):
    """When to present a stimulus."""

    target: Literal["off", "alpha_high", "alpha_low"] = "off"
    """The state in which stimuli are presented."""
    baseline_s: Positive = 30.0
    """The time spent learning the participant's alpha before the first stimulus."""
    lead_ms: Positive = 30.0
    """The time from a decision to its sound."""
    min_interval_ms: Positive = 200.0
    """The shortest time from onset to onset."""

    @property
    def selects_alpha(self) -> bool:
        """Whether sweeps are picked by alpha, so that their own quartiles mean nothing."""
        return self.target != "off"


class AudioSettings(Settings):
    """Sound output."""


class SerialSettings(Settings):
    """Serial trigger output."""
