"""The dispatcher's office. It holds no vital logic, and reaches the stations through the broker alone."""
