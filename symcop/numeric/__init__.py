"""Expressions as numbers: lowering, the interpreters, quadrature and roots. Knows no copulas."""
