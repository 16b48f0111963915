"""Self-paced control of three buttons (Millán et al., section 2)."""
