"""From SymPy to text and LaTeX."""
