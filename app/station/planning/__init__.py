"""What a subject is to do, and whether the protocol, the decoder, the model and the source fit together."""
