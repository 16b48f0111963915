"""The kinds of decoder. Each says how its trials are cut, and how it is validated, streamed and summarised."""
