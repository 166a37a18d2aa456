"""The zarr stores that hold every intermediate result."""
