"""Read a stored run back, and compute its score and results from the recording alone."""
