"""Rewriting for floats: cancel what cancels exactly, and offer each sum and power in several equal forms."""
