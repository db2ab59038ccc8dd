"""Which figures a study gets. A new figure is one function in `pictures.MAKERS`."""
