"""Many recordings: analysed in parallel, gathered in one table, and compared."""
