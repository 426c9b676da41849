"""What follows from a plan: routes, sections, approaches and blocks."""
