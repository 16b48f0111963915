"""A session's report: its content, its figures, and its HTML and PDF files."""
