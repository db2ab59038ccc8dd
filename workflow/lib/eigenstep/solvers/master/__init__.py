"""The method `master`: adaptive finite state projection, with implicit steps."""
