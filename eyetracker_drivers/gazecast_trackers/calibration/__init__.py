"""Calibrating a tracker, measuring how accurate it then is, and remembering that figure."""
