"""The interface and the table of methods, and a folder for each family of them."""
