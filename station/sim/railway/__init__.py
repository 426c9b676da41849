"""The simulated railway: its equipment and its trains."""
