"""Cross-validate a self-paced decoder on whole blocks."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from classifiers.decoder import DecoderSettings, Method, Progress, part, unwatched
from classifiers.errors import DecoderError
from classifiers.paced.blocks import SETTLE_S, Blocks, held_out_block_masks
from classifiers.paced.responses import ResponsePosteriors, answers, confirmed, respond, settled_responses
from classifiers.paced.scoring import LabelledAnswers
from classifiers.validation.folds import N_FOLDS
from classifiers.validation.metrics import Score

MIN_BLOCKS_PER_CLASS = 3


def labelled_answers(parts: Sequence[tuple[ResponsePosteriors, float]], *, twice: bool = False) -> LabelledAnswers:
    """Apply each fold's threshold to that fold's responses, and join the answers of all folds.

    `parts` has each fold's responses with its threshold. A threshold of -inf forces a choice. With `twice`, an answer
    counts only if it repeats the one before (mode II of Millán et al.).
    """
    given = [answers(responses.log_posteriors, threshold) for responses, threshold in parts]
    asked = [responses.asked for responses, _ in parts]
    return LabelledAnswers(
        answers=np.concatenate([confirmed(each) if twice else each for each in given]),
        labels=np.concatenate([each.labels for each in asked]),
        blocks=np.concatenate([each.blocks for each in asked]),
        since_s=np.concatenate([each.since_s for each in asked]),
    )


def cross_val_predict(
    method: Method, settings: DecoderSettings, blocks: Blocks, progress: Progress = unwatched
) -> list[tuple[ResponsePosteriors, float]]:
    """Return for each fold its responses from a decoder that was not fitted to it, and that decoder's threshold.

    Raises `DecoderError` if a task has too few blocks.
    """
    if blocks.counts.min() < MIN_BLOCKS_PER_CLASS:
        found = ", ".join(f"{n} {name}" for name, n in zip(blocks.layout.classes, blocks.counts, strict=True))
        raise DecoderError(
            f"Too few task blocks to train on: {found}. Each task needs at least {MIN_BLOCKS_PER_CLASS}, each longer "
            f"than {SETTLE_S:g} s; record another run."
        )
    folds = held_out_block_masks(blocks, N_FOLDS)
    parts = []
    for index, test in enumerate(folds):
        decoder = method.fit(blocks[~test], settings, part(progress, index, len(folds)))
        parts.append((respond(decoder, blocks[test]), decoder.threshold))
    return parts


def block_score(
    parts: Sequence[tuple[ResponsePosteriors, float]], n_classes: int, *, cross_validated: bool = False
) -> Score:
    """Return the accuracy over whole task blocks, from each fold's responses and threshold.

    Each block is one trial, and is decided by a majority vote of its answers from `SETTLE_S` after its start.
    """
    return Score.of(labelled_answers(parts).block_confusion(n_classes), cross_validated=cross_validated)


def ranked_triples(
    parts: Sequence[tuple[ResponsePosteriors, float]], n_classes: int
) -> list[tuple[tuple[int, ...], float]]:
    """Return every set of three classes with its balanced forced-choice accuracy on held-out data, the best first."""
    logs, labels = settled_responses([responses for responses, _ in parts])

    def accuracy(triple: tuple[int, ...]) -> float:
        chosen = np.array(triple)[logs[:, triple].argmax(axis=1)]
        return float(np.mean([(chosen[labels == label] == label).mean() for label in triple]))

    return sorted(((triple, accuracy(triple)) for triple in combinations(range(n_classes), 3)), key=lambda t: -t[1])
