"""Write a run to an XDF file while it happens."""
