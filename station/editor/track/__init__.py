"""Changes to a plan's track. It knows nothing of files or browsers: plan lines go in, and plan lines come out."""
