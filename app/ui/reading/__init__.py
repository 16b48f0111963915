"""The dialog that opens recordings from other programs, to import or to replay them."""
