"""`station demo`: a broker, the real stations on mock pins, trains and the office, in one command."""
