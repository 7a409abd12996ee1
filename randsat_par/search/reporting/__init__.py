"""Statistics, forecasts and timings."""
