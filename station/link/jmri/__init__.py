"""The bridge to JMRI."""
