"""What the eye can see: windows, sensitivity around them, and interest over the picture."""
