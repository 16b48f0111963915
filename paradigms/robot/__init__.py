"""A simulated Khepera under three-task control (Millán et al., section 4). Lengths are in cm."""
