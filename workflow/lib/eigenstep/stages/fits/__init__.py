"""The steps of a fit: estimates, then forecast and bootstrap, then tables, figures and summary."""
