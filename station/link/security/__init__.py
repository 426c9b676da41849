"""One client's secrets, and the signatures that are made with them."""
