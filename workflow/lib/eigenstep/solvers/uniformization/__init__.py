"""The method `uniformization`: finite state projection, with sums of positive terms."""
