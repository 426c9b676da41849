"""The plan editor. The station file is the only truth: every click is a change to its text."""
