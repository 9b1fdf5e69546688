"""The vocabulary in which kernels write Thumb assembly. templates/c/thumb.j2 lays it out."""
