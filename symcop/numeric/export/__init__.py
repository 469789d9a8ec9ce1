"""Programs as standalone source code."""
