"""What each command of `cli` does."""
