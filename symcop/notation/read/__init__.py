"""From text and LaTeX to SymPy."""
