"""The mapping language, its cleaners, and the crosswalks in and out."""
