"""The scenes of the switch. The lamp and the game's ring lie around the fixation point."""

from paradigms.scene import AMBER, BLUE, DARK_FIXATION, FIXATION, GREY, WHITE, Phrase, Scene, Text, disc, message

_TASKS = {
    "left": "To press, imagine squeezing your left hand.",
    "right": "To press, imagine squeezing your right hand.",
    "feet": "To press, imagine moving both feet.",
    "tongue": "To press, imagine moving your tongue.",
}
_LAMP_RADIUS = 0.035
GAME = message("A game", "Press while the ring is blue.", "Rest while it is amber.")
PLAIN = message("The switch is yours", "Press whenever you like.")


def instructions(task: str) -> Scene:
    """Return the instruction screen for a switch that is pressed by imagining `task`."""
    return message(
        "A switch", "First rest, with your eyes on the cross.", "Then press when you see “Now”.", _TASKS[task]
    )


def lamp(*, lit: bool, words: str = "") -> Scene:
    """Return the scene of the lamp that shows an activation, with some words under it."""
    light = (
        (disc((0, 0), _LAMP_RADIUS, BLUE), DARK_FIXATION)
        if lit
        else (disc((0, 0), _LAMP_RADIUS, GREY, filled=False), FIXATION)
    )
    if words:
        return Scene((*light, Text(words, (0.0, -0.075), 0.04, WHITE, 0.3)))
    return Scene(light)


def ring(left: float, points: int, *, blue: bool, lit: bool) -> Scene:
    """Return the game's scene: the lamp, the points, and a ring that shrinks onto the lamp.

    `left` is the share of the ring's time that remains, from 1 to 0.
    """
    radius = round(_LAMP_RADIUS + 0.09 * left, 3)
    colour = BLUE if blue else AMBER
    rings = (disc((0, 0), radius + 0.002 * step, colour, filled=False) for step in range(4))
    return Scene((*rings, *lamp(lit=lit).shapes, Text(str(points), (0.0, -0.16), 0.035)))


def tested(hits: int, prompts: int, false: int, *, usable: bool) -> Scene:
    """Return the screen that tells the subject how the switch's test went. `false` counts the activations at rest."""
    return message(
        "Your switch works" if usable else "The switch does not work well enough today",
        Phrase("{hits} of {count} recognised.", hits=hits, count=prompts),
        Phrase("Presses while resting: {count}.", count=false),
        "" if usable else "That is common, and not your fault.",
    )
