"""How things of each kind are brought together and compared."""
