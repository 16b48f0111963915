"""Folds of whole task blocks. Rows overlap, so a block split between folds would leak."""

import numpy as np
from numpy.typing import NDArray

from classifiers.paced.spectral.spectra import Spectra
from classifiers.validation.folds import fold_masks


def held_out_blocks(spectra: Spectra, n_folds: int) -> list[NDArray[np.bool_]]:
    """One mask of rows per fold."""
    taught = spectra[spectra.settled]
    blocks, firsts = np.unique(taught.blocks, return_index=True)
    # A block too short to be scored goes with the one before it.
    owner = (np.searchsorted(blocks, spectra.blocks, side="right") - 1).clip(0)
    return [mask[owner] for mask in fold_masks(taught.labels[firsts], taught.runs[firsts], n_folds)]
