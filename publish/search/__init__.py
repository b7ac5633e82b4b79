"""Search: what is indexed, the two query languages, and highlighting."""
