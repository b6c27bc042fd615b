"""Files: XDF writing and repair, every reader, export."""
