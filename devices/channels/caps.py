"""The electrodes of common caps, in the order of the amplifier's channels when wired as the maker shows."""

from functools import cache

_ULTRACORTEX = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"
_WAVEGUARD = "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 M1 T7 C3 Cz C4 T8 M2 CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 POz O1"
_CAPS = {
    "OpenBCI Ultracortex, 8": _ULTRACORTEX,
    "OpenBCI Ultracortex, 16": f"{_ULTRACORTEX} F7 F8 F3 F4 T7 T8 P3 P4",
    "g.tec Unicorn, 8": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "InteraXon Muse, 4": "TP9 AF7 AF8 TP10",
    "Neurosity Crown, 8": "CP3 C3 F5 PO3 PO4 F6 C4 CP4",
    "Emotiv EPOC, 14": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "Brain Products actiCAP, 32": (
        "Fp1 Fz F3 F7 FT9 FC5 FC1 C3 T7 TP9 CP5 CP1 Pz P3 P7 O1 Oz O2 "
        "P4 P8 TP10 CP6 CP2 Cz C4 T8 FT10 FC6 FC2 F4 F8 Fp2"
    ),
    "ANT waveguard, 32": f"{_WAVEGUARD} Oz O2",
    "ANT waveguard, 64": (
        f"{_WAVEGUARD} O2 EOG AF7 AF3 AF4 AF8 F5 F1 F2 F6 FC3 FCz FC4 C5 C1 C2 C6 CP3 CP4 P5 P1 P2 P6 "
        "PO5 PO3 PO4 PO6 FT7 FT8 TP7 TP8 PO7 PO8 Oz"
    ),
}


@cache
def caps() -> dict[str, list[str]]:
    """Return each known cap's electrode names in channel order, by the cap's name."""
    from mne.channels import make_standard_montage

    biosemi = {f"BioSemi, {count}": make_standard_montage(f"biosemi{count}").ch_names for count in (16, 32, 64)}
    return {name: sites.split() for name, sites in _CAPS.items()} | biosemi


def caps_for(n_channels: int) -> list[str]:
    """Return the names of the caps that have at most `n_channels` electrodes, the largest cap first."""
    return sorted((name for name in caps() if len(caps()[name]) <= n_channels), key=lambda name: -len(caps()[name]))
