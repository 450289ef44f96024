"""Layers: a small copy of the whole picture and full detail around gaze, in one H.264 frame."""
