"""Command line, terminal view, Qt window and report."""
