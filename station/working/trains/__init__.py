"""Where the trains are, where they can go from there, and whether a move would bring two nose to nose."""
