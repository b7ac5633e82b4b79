"""A run: each stage, batch by batch."""
