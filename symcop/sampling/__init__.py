"""Random draws. The float code of each model lives here, apart from its mathematics."""
