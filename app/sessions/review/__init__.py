"""What a clinician reads: analyses of stored sessions, and the reports made of them."""
