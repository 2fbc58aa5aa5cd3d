"""The exact engine: a policy's Markov chain on a grid, refined until the grid stops mattering."""
