"""One reader for each file format. A reader only reports what the file holds, and makes no guess."""
