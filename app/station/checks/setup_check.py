"""The set-up check: listen to a connected device, and say in plain words what it sends, fit for a bug report."""

import platform
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from app.errors import AppError, explain
from app.live.signal.acquisition import Acquisition, RecentSignal
from app.sessions.files import software_versions
from app.sessions.protocols import protocol_type
from app.station.workstation import Workstation
from classifiers.decoder import Progress, unwatched
from devices.channel_types import TYPE_NAMES
from devices.channels.quality import lasting_faults, mains_frequency
from devices.channels.units import typical_size, unit_name
from devices.recording import list_events
from devices.registry import kind_of
from devices.source import bad_seconds, host_time, lost_samples
from paradigms.registry import PARADIGMS

LISTEN_S = 10.0
_USUAL_UV = (1.0, 500.0)  # the range of sizes that a typical EEG channel has
_MOST_LISTED = 40


class Finding(NamedTuple):
    """One line of the set-up check's report. The mark "check" says that the topic needs attention."""

    topic: str
    text: str
    mark: Literal["ok", "check"] = "ok"


@dataclass(frozen=True)
class SetupReport:
    """The result of the set-up check: findings in words, and the same facts as JSON `data`."""

    findings: list[Finding]
    data: dict[str, Any]

    @property
    def to_check(self) -> list[str]:
        """The topics that need attention, each named once."""
        return list(dict.fromkeys(finding.topic for finding in self.findings if finding.mark == "check"))

    @property
    def headline(self) -> str:
        """One sentence that names the topics which need attention, or says that nothing is wrong."""
        return (
            f"Needs attention: {', '.join(self.to_check)}." if self.to_check else "Nothing is wrong with this set-up."
        )

    @property
    def text(self) -> str:
        """The whole report as plain text, with `!` before each finding that needs attention."""
        lines = (f"{'!' if f.mark == 'check' else ' '} {f.topic + ':':12} {f.text}" for f in self.findings)
        return "\n".join([self.headline, "", *lines])


def check_setup(station: Workstation, seconds: float = LISTEN_S, progress: Progress = unwatched) -> SetupReport:
    """Listen to the connected device for `seconds`, and report what it sends. Nothing is recorded.

    The report covers the sampling rate, bursts and losses of samples, the channels, the unit, mains hum, electrode
    contact, markers, and the electrodes that each paradigm lacks. Raises `AppError` without a working device.
    """
    if (engine := station.state.engine) is None or (device := station.state.device) is None:
        raise AppError("Connect a device first, under Device.")
    acquisition = engine.acquisition
    began = host_time()
    first = acquisition.n_samples
    lost_before = acquisition.health.lost
    since = engine.clock.now()
    while (elapsed_s := host_time() - began) < seconds:
        if engine.failure or engine is not station.state.engine:
            raise AppError(explain(engine.failure) if engine.failure else "The device was disconnected.")
        progress(elapsed_s / seconds)
        time.sleep(0.05)
    recent = acquisition.recent((acquisition.n_samples - first) / acquisition.info.sfreq)
    data: dict[str, Any] = {"lost_samples": acquisition.health.lost - lost_before, "warnings": acquisition.warnings()}
    info = acquisition.info
    versions = ", ".join(f"{name} {version}" for name, version in software_versions().items())
    findings = [
        Finding("Device", f"{info.stored_name} ({kind_of(device)}){', simulated' if info.simulated else ''}."),
        *_delivery(acquisition, seconds, data),
        *_signal(acquisition, recent, data),
        _markers(acquisition, [label for at, label in recent.markers if at >= since], data),
        *_electrodes(acquisition, data),
    ]
    findings += [Finding("Warning", remark, "check") for remark in acquisition.remarks()]
    return SetupReport([*findings, Finding("Software", f"{versions}; {platform.platform()}.")], data)


def _delivery(acquisition: Acquisition, seconds: float, data: dict[str, Any]) -> list[Finding]:
    """Return the findings on the sampling rate, on samples that arrive in bursts, and on lost samples.

    `data` must hold `lost_samples`, the count over the `seconds` of listening. The declared and the measured rate, and
    the time between deliveries, are added to `data`.
    """
    info = acquisition.info
    health = acquisition.health
    lost = data["lost_samples"]
    data |= {"sfreq": info.sfreq, "measured_hz": health.measured_hz, "clump_s": health.clump_s}
    if health.silent:
        return [Finding("Rate", "The device has stopped sending. Check its cable, battery and program.", "check")]
    measured = f"{health.measured_hz:.2f} Hz were measured" if health.measured_hz else "too little came to measure it"
    rate = f"{info.sfreq:g} Hz is declared, and {measured}."
    if health.rate_is_off:
        rate += " The decoders' frequencies would be off. Correct the rate in the streaming program."
    clumped = acquisition.clump_warning()
    delivery = f"Samples come every {1000 * health.clump_s:.0f} ms." if health.clump_s else "Too little came to tell."
    how = "by the device's counter" if info.counts_samples else "by the time stamps, which may hide small ones"
    losses = f"{lost or 'No'} samples were lost in {seconds:g} s, {how}."
    if lost:
        losses += " Trials with a loss are not trained on."
    return [
        Finding("Rate", rate, "check" if health.rate_is_off else "ok"),
        Finding("Clumping", clumped or delivery, "check" if clumped else "ok"),
        Finding("Losses", losses, "check" if lost else "ok"),
    ]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")


def _signal(acquisition: Acquisition, recent: RecentSignal, data: dict[str, Any]) -> list[Finding]:
    """Return the findings on the channels, the unit, mains hum and electrode contact, and add their facts to `data`."""
    montage = acquisition.montage
    sfreq = acquisition.info.sfreq
    eeg = recent.samples[montage.eeg_rows]
    unit = unit_name(montage.uv_per_unit)
    size_uv = typical_size(eeg[:, -round(sfreq) :])
    mains = mains_frequency(eeg, sfreq)
    faults = {montage.names[row]: q for row, q in lasting_faults(recent.samples, sfreq, montage.eeg_rows).items()}
    by_type = {kind: [c.name for c in montage.channels if c.type == kind] for kind in TYPE_NAMES}
    data |= {
        "channels": montage.names,
        "eeg_channels": by_type["eeg"],
        "unit": unit,
        "unit_guessed": montage.unit_guessed,
        "mains_hz": mains[0] if mains else None,
        "poor_channels": {name: quality.word for name, quality in faults.items()},
    }
    channels = "; ".join(f"{len(n)} {TYPE_NAMES[kind]} ({_listed(n)})" for kind, n in by_type.items() if n)
    is_usual = size_uv is not None and _USUAL_UV[0] <= size_uv <= _USUAL_UV[1]
    size = f"The typical channel varies by {size_uv:.3g} µV" if size_uv else "No channel varies"
    size += "." if is_usual else ", which is unlike EEG. Check the electrodes, and the unit in the montage."
    hum = (
        f"{mains[0]} Hz, with {mains[1]:.1f} µV of hum." if mains else "The typical channel has no hum at 50 or 60 Hz."
    )
    differs = mains is not None and montage.mains_hz not in (None, mains[0])
    if differs:
        hum += f" The montage says {montage.mains_hz} Hz."
    poor = [
        f"{_listed([n for n in faults if faults[n] is q])}: {q.word}. {q.advice}"
        for q in dict.fromkeys(faults.values())
    ]
    data["invalid_samples"] = invalid = int((~np.isfinite(eeg)).any(axis=0).sum())
    if invalid:
        poor.append(f"{invalid} samples have a value that is no number. Check the amplifier's link and its program.")
    return [
        Finding("Channels", " ".join([f"{channels}.", *acquisition.guesses()])),
        Finding("Unit", f"{acquisition.unit_warning() or f'It is {unit}.'} {size}", "ok" if is_usual else "check"),
        Finding("Mains", hum, "check" if differs else "ok"),
        *([Finding("Contact", text, "check") for text in poor] or [Finding("Contact", "No EEG channel is poor.")]),
    ]


def _markers(acquisition: Acquisition, labels: list[str], data: dict[str, Any]) -> Finding:
    """Return the finding on the markers that were heard and on their sources, and add their counts to `data`."""
    counts = Counter(label for label in labels if not lost_samples(label) and bad_seconds(label) is None)
    montage = acquisition.montage
    ways = [f"the stream {name}" for name in acquisition.source.marker_streams()]
    ways += [f"the channel {montage.names[row]}" for row in montage.trigger_rows]
    data["markers"] = counts
    if not ways and not counts:
        return Finding("Markers", "There is no marker stream or trigger channel. Rolandic's own cues need none.")
    heard = f"Heard: {list_events(counts, 10)}."
    return Finding("Markers", f"{heard} Listening to {', '.join(ways)}." if ways else heard)


def _electrodes(acquisition: Acquisition, data: dict[str, Any]) -> list[Finding]:
    """Return the finding on which paradigms have all their electrodes, and add the lacking electrodes to `data`."""
    eeg = {c.name for c in acquisition.montage.channels if c.eeg}
    lacking = {name: [site for site in protocol_type(name).electrodes if site not in eeg] for name in PARADIGMS}
    data["lacking_electrodes"] = lacking
    complete = [protocol_type(name).title for name, sites in lacking.items() if not sites]
    said = [f"Complete for: {', '.join(complete)}."] if complete else []
    said += [f"{protocol_type(name).title} lacks {', '.join(sites)}." for name, sites in lacking.items() if sites]
    if all(lacking.values()):
        said.append("If the cap has them, name the channels under Device > Montage.")
    return [Finding("Electrodes", " ".join(said), "check" if all(lacking.values()) else "ok")]
