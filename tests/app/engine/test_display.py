from app.engine.display import Display
from paradigms.scene import message


def test_a_marker_takes_the_time_at_which_its_frame_was_shown():
    display = Display(iter([1.01, 2.2]).__next__, presented=True)
    display.put(1.0, message("one"), ("769",))
    assert display.take_stamped() == []
    display.shown(display.frame)
    display.put(2.0, message("two"), ("800",))
    display.shown(display.frame)
    assert display.take_stamped() == [(1.01, "769"), (2.2, "800"), (2.2, "late:200")]
