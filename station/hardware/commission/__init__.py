"""What `station commission` does: the test panel, and its tests of tracks and of grounds."""
