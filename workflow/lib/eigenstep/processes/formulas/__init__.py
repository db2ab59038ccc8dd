"""From the text of a formula to its values, its coefficients and its shape."""
