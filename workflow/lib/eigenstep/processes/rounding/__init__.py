"""What rounding and underflow do to rates."""
