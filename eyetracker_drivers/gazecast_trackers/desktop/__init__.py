"""The monitors that a tracker can watch. Importing these modules imports pygame."""
