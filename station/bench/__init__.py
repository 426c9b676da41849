"""`station bench`: times the real service on this machine, on mock pins, so that no output moves."""
