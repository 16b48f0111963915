"""Each imitated amplifier gives the right signal, events, losses and timestamps through the real sources."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from app.live.signal.acquisition import Acquisition
from app.settings import parse_device
from devices.amplifiers import brainflow
from devices.amplifiers.brainflow import BrainFlowDevice
from devices.channels.montage import Montage
from devices.errors import DeviceError
from devices.source import lost_samples
from devices.timebase import nearest_sample
from tests.support.devices.amplifiers import PROFILES, START_S, Imitation


def listen(imitation):
    """Read an imitated amplifier as the app does: the first half second decides the montage, and is dropped."""
    source, polls, first, kept = imitation.source(), iter(imitation.polls()), [], []
    while sum(part.shape[1] for part in first) < imitation.sfreq / 2:
        imitation.now = next(polls)
        first.append(source.read(imitation.now).samples)
    source.recognise(first := np.hstack(first))
    source.restart_timebase()
    acquisition = Acquisition(source, Montage.suggested(source.info, first), first_samples=first)
    rows, warnings = acquisition.montage.eeg_rows, None
    for imitation.now in polls:
        chunk = acquisition.read(imitation.now)
        kept.append((chunk.samples[[rows[0], rows[-1]]], chunk.stamps, chunk.markers))
        if warnings is None and imitation.now > START_S + 10:
            warnings = acquisition.warnings()
    samples, stamps, markers = zip(*kept, strict=True)
    return SimpleNamespace(
        eeg=tuple(acquisition.montage.names[row] for row in rows),
        samples=np.hstack(samples),
        stamps=np.concatenate(stamps),
        markers=[marker for some in markers for marker in some],
        skipped=first.shape[1],
        warnings=" ".join(warnings),
    )


def losses_of(heard):
    return [(time, lost_samples(label)) for time, label in heard.markers if lost_samples(label)]


@pytest.mark.parametrize("name", PROFILES)
def test_half_an_hour_has_the_right_signal_events_losses_and_times(name, monkeypatch):
    profile = PROFILES[name]
    sent = Imitation(profile, 1800, monkeypatch)
    heard = listen(sent)
    numbers, times = sent.numbers[heard.skipped :], sent.times[heard.skipped :]
    assert heard.eeg == profile.eeg
    np.testing.assert_allclose(heard.samples[0], sent.microvolts(numbers, 1)[0], atol=0.05)
    np.testing.assert_allclose(heard.samples[1, :999], sent.microvolts(numbers[:999])[-1], atol=0.05)
    assert [count for _, count in losses_of(heard)] == list(profile.losses.values())
    for (time, _), first in zip(losses_of(heard), profile.losses, strict=True):
        assert abs(nearest_sample(heard.stamps, time) - np.searchsorted(numbers, first)) < profile.packet
    assert (np.diff(heard.stamps) > 0).all()
    # Nothing shows where in a clump a whole cycle of the counter went missing.
    beside_a_loss = (abs(numbers[:, None] - np.array([*profile.losses])) < profile.packet).any(axis=1)
    assert abs(heard.stamps - times)[(times > START_S + 10) & ~beside_a_loss].max() < 0.005
    events = [marker for marker in heard.markers if not lost_samples(marker.label)]
    cues = sent.cues if profile.trigger or profile.marker_stream else sent.cues[:0]
    assert [label for _, label in events] == list(map(str, sent.code_at(sent.numbers[cues])))
    placed = [nearest_sample(heard.stamps, time) + heard.skipped for time, _ in events]
    np.testing.assert_allclose(placed[2:], cues[2:], atol=0.005 * sent.sfreq if profile.marker_stream else 0)
    assert ("latency timer" in heard.warnings) == (profile.packet >= 60)


@pytest.mark.parametrize("parsing_s", [3e-6, 45e-6, 100e-6])
@pytest.mark.parametrize("board", ["cyton", ""], ids=["counted", "stamps only"])
def test_a_dongle_at_its_default_setting_loses_nothing_on_any_connection(parsing_s, board, monkeypatch):
    profile = replace(PROFILES["Cyton" if board else "ANT over LSL"], sfreq=250, stamps="parsed", losses={})
    for seed in range(7):
        sent = Imitation(replace(profile, packet=120, parsing_s=parsing_s, jitter_s=0.004), 20, monkeypatch, seed)
        heard = listen(sent)
        assert (losses_of(heard), heard.skipped + len(heard.stamps)) == ([], len(sent.times))
        assert abs(heard.stamps - sent.times[heard.skipped :])[500:].max() < 0.005
        assert "clumps every 0.4" in heard.warnings


def test_volts_that_are_declared_as_microvolts_are_reported(monkeypatch):
    assert "taken to be V" in listen(Imitation(PROFILES["ANT over LSL"], 12, monkeypatch)).warnings


def test_a_counter_that_does_not_count_invents_no_loss(monkeypatch):
    profile = replace(PROFILES["Cyton"], counter=lambda n: n * n % 251, losses={})
    assert losses_of(listen(Imitation(profile, 12, monkeypatch))) == []


@pytest.mark.parametrize("name", ["Ganglion, firmware 3", "ANT"])
def test_impedance_comes_in_kiloohms_and_never_as_eeg(name, monkeypatch):
    sent = Imitation(replace(PROFILES[name], losses={}), 20, monkeypatch)
    source, n_eeg = sent.source(), len(PROFILES[name].eeg)
    sent.sleep(1)
    source.read(sent.now)
    np.testing.assert_allclose(source.measure_impedance()[:n_eeg], 10 * (1 + np.arange(n_eeg)))
    sent.sleep(1)
    chunk = source.read(sent.now)
    assert (chunk.markers, sent.streaming) == ((), True)
    assert 0 < abs(chunk.samples[:n_eeg]).max() < 100 * PROFILES[name].per_uv


def test_a_board_without_impedance_says_so(monkeypatch):
    source = Imitation(PROFILES["Cyton"], 1, monkeypatch).source()
    assert not source.info.gives_impedance
    with pytest.raises(DeviceError, match="cannot measure impedance"):
        source.measure_impedance()


@pytest.mark.parametrize(("options", "sent"), [("", "fw:auto"), (",other_info=fw:2", "fw:2")])
@pytest.mark.parametrize("board", ["ganglion,serial_port=COM3", "ganglion_native"])
def test_a_ganglion_is_asked_for_its_firmware(board, options, sent, monkeypatch):
    monkeypatch.setattr(brainflow, "BoardShim", lambda number, parameters: parameters)
    monkeypatch.setattr(brainflow, "BrainFlowSource", lambda parameters, *_: parameters)
    device = parse_device(f"brainflow:{board}{options}")
    assert device.open(0).other_info == sent
    assert "other_info" in device.fields_in_use(device.model_dump())


def test_boards_go_by_their_makers_names():
    titles = {found.value: found.title for found in BrainFlowDevice.find()}
    assert [titles[name] for name in ("cyton_daisy", "ganglion_native", "muse_2", "ant_neuro_ee_224")] == [
        "OpenBCI Cyton with Daisy",
        "OpenBCI Ganglion (built-in Bluetooth)",
        "InteraXon Muse 2",
        "ANT Neuro eego 224",
    ]
    assert len(set(titles.values())) == len(titles)
