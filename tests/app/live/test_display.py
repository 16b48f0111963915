"""How the display queues frames, and stamps their markers when they are shown."""

from app.live.display import Display
from paradigms.scene import Scene, message


def stamped(display):
    return [marker for shown in display.take_shown(9.0) for marker in shown.markers]


def test_a_marker_takes_the_time_at_which_its_frame_was_shown():
    display = Display(presented=True)
    display.put(1.0, message("one"), ("769",))
    assert stamped(display) == []
    display.shown(display.due(1.0)[-1].number, 1.01)
    display.put(2.0, message("two"), ("800",))
    display.shown(display.due(2.0)[-1].number, 2.2)
    assert stamped(display) == [(1.01, "769"), (2.2, "800"), (2.2, "late:200")]


def test_a_scheduled_frame_is_late_by_one_frame_and_the_measured_delay_is_added():
    display = Display(presented=True, delay_s=0.5)
    display.put(1.0, message("flash"), ("flash:1",), scheduled=True)
    assert display.due(0.99) == []
    display.shown(1, 1.02)
    assert stamped(display) == [(1.52, "flash:1"), (1.52, "late:20")]


def test_flashes_that_were_never_shown_leave_no_marker():
    display = Display(presented=True)
    display.put(1.0, message("one"), ("flash:1",), scheduled=True)
    display.put(1.1, message("two"), ("flash:2",), scheduled=True)
    display.put(1.2, message("three"), ("flash:3",), scheduled=True)
    display.shown(1, 1.0)
    display.give_up(1.15)
    assert stamped(display) == [(1.0, "flash:1")]


def test_a_flash_that_is_passed_over_gets_no_marker_and_the_one_shown_keeps_its_own():
    display = Display(presented=True)
    for due, label in ((1.0, "flash:1"), (1.12, "flash:2"), (1.24, "flash:3")):
        display.put(due, Scene(patch=True), (label, "33286"), scheduled=True)
    display.shown(2, 1.13)
    display.give_up(2.0)
    labels = [marker.label for shown in display.take_shown(2.0) for marker in shown.markers]
    assert labels == ["skipped", "late:130", "flash:2", "33286"]
