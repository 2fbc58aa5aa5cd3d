"""`backtest`: policies played on the real history, knowing only its past."""
