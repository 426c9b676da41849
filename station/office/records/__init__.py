"""What the office keeps over a restart."""
