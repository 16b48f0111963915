"""Signal processing that several families of decoders share."""
