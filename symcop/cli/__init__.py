"""The symcop command."""
