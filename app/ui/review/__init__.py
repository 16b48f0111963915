"""The clinician's views."""
