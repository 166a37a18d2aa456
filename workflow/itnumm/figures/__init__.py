"""Arrays in, a Matplotlib figure out."""
