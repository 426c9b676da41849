"""The train describer: names that the dispatcher gives to trains, and that follow them. Nothing acts on a name."""
