"""The models: one file of mathematics each, on a base of definitions and checks."""
