"""What may take another solve: an observable to a tolerance, and a derivative by a parameter."""
