"""Random trouble. `station hunt` starts at search.py, and the long fault simulation at faults.py."""
