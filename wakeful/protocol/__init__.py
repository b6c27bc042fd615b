"""Validated settings, and the presets as TOML."""
