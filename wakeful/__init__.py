"""Auditory EEG per arousal state. The names in `__all__` are the whole public API."""

__version__ = "1.0.0"
