"""A subject's progress over several sessions."""
