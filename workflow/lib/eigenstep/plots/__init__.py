"""Table in, matplotlib figure out. Nothing here touches a file."""
