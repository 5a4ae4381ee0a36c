"""What a run needs of the machine: a clock, threads, processes and compiled kernels."""
