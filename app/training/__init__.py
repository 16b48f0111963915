"""From recordings to models: selecting and cutting trials, fitting, evaluating and decoding files."""
