"""What a contract is worth, and the capacity that suits an attitude to risk."""
