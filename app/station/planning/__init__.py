"""Plan a subject's sessions, and check that the protocol, the decoder, the model and the source fit together."""
