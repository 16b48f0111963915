"""A board that spells and speaks: pages of eight flashing buttons."""
