"""Parameters from dependence measures and from data."""
