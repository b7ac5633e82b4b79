"""The stook command."""
