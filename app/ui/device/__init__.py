"""The Device page, where a source is connected and its montage is edited."""
