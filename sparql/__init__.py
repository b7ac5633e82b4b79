"""The triple store and the processes that query it."""
