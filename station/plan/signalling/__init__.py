"""Signal systems, which are data, and the masts that show them. The locking knows nothing of either."""
