"""Lets `python -m stook` stand for the command."""

from .cli.main import main

main()
