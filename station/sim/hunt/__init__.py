"""Random trouble. `station hunt` starts at search.py."""
