"""The helpers that exported source carries with it.

`wide` and `solvers` keep to a small, branch-free part of Python, which is copied for NumPy and translated for C and R.
`arrays` holds what each of those languages says in its own way, and `multiprecision` serves mpmath alone.
"""
