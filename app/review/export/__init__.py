"""Export sessions as BIDS, EDF, FIF or CSV."""
