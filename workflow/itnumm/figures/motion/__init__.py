"""A motion, as a still figure and as an animation."""
