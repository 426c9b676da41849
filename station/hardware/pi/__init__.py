"""The Pi's own pins, which are a device like any other except that no file need declare it."""
