"""The mutation test: breaks each contact of the derived circuits in turn, and sees what notices."""
