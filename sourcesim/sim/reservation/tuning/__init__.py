"""Playing many candidate policies on the same draws, compiled where their form allows."""
