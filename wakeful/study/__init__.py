"""Whole-recording and cohort analyses."""
