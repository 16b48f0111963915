"""Import, review and correct stored sessions."""
