"""What `station wiring` prints: free pins for new terminals, and the list for the cabinet door."""
