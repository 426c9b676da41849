"""What deploy.sh runs: `bundle` on your own machine, and `install` on the Pi."""
