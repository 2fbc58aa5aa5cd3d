"""What to do: one file per policy, and the solvers behind them."""
