"""Has the kernels ready before they are needed: `examples` in this process, and `filling` in others."""
