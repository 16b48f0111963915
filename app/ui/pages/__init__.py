"""One page per step of the side bar."""
