"""What all solvers have in common: their clock and monitor, threads, times and notes."""
