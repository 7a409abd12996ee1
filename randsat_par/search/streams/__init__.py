"""Many searches in a row: over a stream of formulas, or for every model of one."""
