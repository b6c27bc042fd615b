"""One run: the engine, the live threads, control and result tables."""
