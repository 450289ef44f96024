"""H.264 with a quantiser (QP) for each macroblock, coded by x264."""
