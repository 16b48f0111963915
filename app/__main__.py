"""`python -m app` is the `rolandic` command."""

from app.cli import main

main()
