"""A planner's sheet of items, the keys that they share, and one history of their demand."""
