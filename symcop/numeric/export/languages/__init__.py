"""One printer for each target."""
