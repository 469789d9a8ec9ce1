"""Hierarchical common-shock models."""
