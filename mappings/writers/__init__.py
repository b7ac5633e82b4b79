"""Crosswalks out: one module for each format."""
