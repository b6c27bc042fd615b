"""Live sources, ring buffers, triggers, clocks and signal health."""
