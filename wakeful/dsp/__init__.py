"""Blocks on arrays: no I/O, threads, clocks or Qt."""
