"""Models of prices, demand and outages: their sample paths and, where they exist, their chains."""
