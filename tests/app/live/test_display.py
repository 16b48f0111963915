from app.live.display import Display
from paradigms.scene import message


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


def test_flashes_that_were_never_due_leave_no_marker():
    display = Display(presented=True)
    display.put(1.0, message("one"), ("flash:1",), scheduled=True)
    display.put(1.1, message("two"), ("flash:2",), scheduled=True)
    display.give_up(1.05)
    assert stamped(display) == [(1.0, "flash:1")]
