"""Results as terminal text, JSON and LaTeX."""
