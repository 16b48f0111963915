"""Work on stored sessions: importing, reviewing and correcting them."""
