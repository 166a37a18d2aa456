"""The DVR for one coordinate."""
