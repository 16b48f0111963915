"""What a session notes of its set-up when it begins."""

from app.live.signal.acquisition import Acquisition
from app.sessions.session import DeviceRecord, SessionRecord
from devices.registry import kind_of, spec_of
from devices.source import Device
from paradigms.protocol import Protocol


def new_record(
    subject: str, protocol: Protocol, device: Device | None, acquisition: Acquisition | None, seed: int
) -> SessionRecord:
    """A replayed file's path is left out, since its name may be a person's."""
    described = None
    if acquisition and device:
        info = acquisition.info
        spec = kind_of(device) if info.replayed else spec_of(device)
        described = DeviceRecord(spec=spec, name=info.stored_name, sfreq=info.sfreq)
    return SessionRecord(
        subject=subject,
        paradigm=protocol.paradigm,
        simulated=bool(acquisition and acquisition.info.simulated),
        replayed=bool(acquisition and acquisition.info.replayed),
        protocol=protocol.model_dump(mode="json"),
        device=described,
        montage=acquisition.montage if acquisition else None,
        bad_channels=sorted(acquisition.bad) if acquisition else [],
        seed=seed,
    )
