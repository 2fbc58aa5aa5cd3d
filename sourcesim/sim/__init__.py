"""What happens: the policy protocol, random streams and the three engines."""
