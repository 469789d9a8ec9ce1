"""Generators, distortions and the catalogue of families."""
