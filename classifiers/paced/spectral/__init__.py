"""The two self-paced decoders that read the spectra of Millán et al.: `prototypes` and `tracker`."""
