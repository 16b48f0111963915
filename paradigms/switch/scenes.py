"""What the switch shows. All of it lies around the fixation point."""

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
    return message(
        "A switch", "First rest, with your eyes on the cross.", "Then press when you see “Now”.", _TASKS[task]
    )


def lamp(*, lit: bool, words: str = "") -> Scene:
    light = (
        (disc((0, 0), _LAMP_RADIUS, BLUE), DARK_FIXATION)
        if lit
        else (disc((0, 0), _LAMP_RADIUS, GREY, filled=False), FIXATION)
    )
    if words:
        return Scene((*light, Text(words, (0.0, -0.075), 0.04, WHITE, 0.3)))
    return Scene(light)


def ring(left: float, points: int, *, blue: bool, lit: bool) -> Scene:
    """It shrinks onto the lamp as the share of its time that is `left` runs out."""
    radius = round(_LAMP_RADIUS + 0.09 * left, 3)
    colour = BLUE if blue else AMBER
    rings = (disc((0, 0), radius + 0.002 * step, colour, filled=False) for step in range(4))
    return Scene((*rings, *lamp(lit=lit).shapes, Text(str(points), (0.0, -0.16), 0.035)))


def tested(hits: int, prompts: int, false: int, *, usable: bool) -> Scene:
    return message(
        "Your switch works" if usable else "The switch does not work well enough today",
        Phrase("{hits} of {count} recognised.", hits=hits, count=prompts),
        Phrase("Presses while resting: {count}.", count=false),
        "" if usable else "That is common, and not your fault.",
    )
