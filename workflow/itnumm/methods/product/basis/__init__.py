"""The basis along one axis, and the product of those."""
