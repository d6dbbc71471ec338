"""How this controller's kernels are compiled."""

from phasepath.compiling import compiled

kernel = compiled(error_model="numpy")
