"""Models of prices and demand that drift: fitting them, and forecasting with them."""
