"""Text and LaTeX in, LaTeX out."""
