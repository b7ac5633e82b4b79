"""SHACL profiles, their validation, and the provider's report."""
