"""The solvers behind the network policies."""
