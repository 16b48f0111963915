"""The Scope page, with the live traces and the check of signal quality."""
