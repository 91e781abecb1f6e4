"""`python -m firmware` is the `bombcal` command."""

from firmware.cli.main import main

main()
