"""How good a decoder is: folds, cross-validation, metrics and the chance limit."""
