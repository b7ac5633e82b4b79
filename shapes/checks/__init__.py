"""The checks that a rule set can name, one file for each level."""
