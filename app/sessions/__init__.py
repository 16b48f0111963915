"""Subjects, session folders, recordings and models on disk. No Qt."""
