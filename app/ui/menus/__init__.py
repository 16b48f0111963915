"""The menu bar, and the windows that its entries open."""
