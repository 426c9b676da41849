"""The broker and what rides on it. Nothing here decides anything vital."""
