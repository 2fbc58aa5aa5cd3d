"""What the world is: validated scenarios, distributions, history files and examples."""
