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
    """From replies, each with its threshold; -inf forces a choice."""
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
    """Each fold's replies from a decoder that never saw them, with the threshold that this decoder chose."""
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
    return Score.of(labelled_answers(parts).block_confusion(n_classes), cross_validated=cross_validated)


def ranked_triples(
    parts: Sequence[tuple[ResponsePosteriors, float]], n_classes: int
) -> list[tuple[tuple[int, ...], float]]:
    """Every three tasks with their held-out forced-choice accuracy, the best first."""
    logs, labels = settled_responses([responses for responses, _ in parts])

    def accuracy(triple: tuple[int, ...]) -> float:
        chosen = np.array(triple)[logs[:, triple].argmax(axis=1)]
        return float(np.mean([(chosen[labels == label] == label).mean() for label in triple]))

    return sorted(((triple, accuracy(triple)) for triple in combinations(range(n_classes), 3)), key=lambda t: -t[1])
