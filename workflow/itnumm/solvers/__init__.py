"""Levels and their error bars: from one mesh, from a ladder of meshes, or from a DVR."""
