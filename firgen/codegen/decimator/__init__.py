"""Kernels for the steps of a decimator. They compute only the outputs that are kept."""
