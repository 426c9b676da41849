"""What the user wrote: the file, its errors, its ways and their joints. Nothing here is derived."""
