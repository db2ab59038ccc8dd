"""Checks of a fitted model against its data: predictive laws, residuals and a test."""
