"""Programs in ball arithmetic: the interpreter, and the roots, integrals, sums and limits that it runs.

There is one knob, python-flint's precision. Every routine returns a ball that holds its answer and that shrinks as the
precision grows. A NaN ball means "not known at this precision"; what has no real value raises UndefinedError.
"""
