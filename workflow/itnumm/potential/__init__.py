"""What V looks like: its minima, its singularities, its narrow features and its symmetries."""
