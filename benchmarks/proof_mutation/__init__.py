"""Plants faults in how the circuits are derived and drawn, and asks `prove` alone to refuse them."""
