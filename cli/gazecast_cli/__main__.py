"""Lets `python -m gazecast_cli` stand for the command."""

from gazecast_cli.main import main

main()
