"""What it means: comparison, risk, stress tests, backtests, plots and reports."""
