"""One recording, written as each of the programs that labs use would write it."""

import gzip
import shutil
import struct
from dataclasses import dataclass
from functools import cached_property

import edfio
import mne
import numpy as np
from scipy.io import savemat

from app.sessions.recording.xdf_writer import XdfStream, _chunk, file_start
from devices.readers.formats.xdf_chunks import CLOCK_OFFSET

SFREQ = 256
NAMES = ("TP9", "AF7", "AF8", "TP10", "C3", "C4", "Cz", "Pz")


@dataclass(frozen=True)
class Truth:
    """Eight channels, and the cues 1 and 2 in turn, two seconds apart."""

    seconds: int = 12

    @cached_property
    def signal(self):
        return np.random.default_rng(0).normal(0, 10, (len(NAMES), self.seconds * SFREQ)).round(1)

    @property
    def times_s(self):
        return np.arange(self.seconds * SFREQ) / SFREQ

    @property
    def cues(self):
        return np.arange(SFREQ, (self.seconds - 1) * SFREQ, 2 * SFREQ)

    @property
    def codes(self):
        return np.resize([1, 2], len(self.cues))

    @property
    def events(self):
        return tuple(zip(self.cues.tolist(), map(str, self.codes), strict=True))

    @property
    def trigger(self):
        values = np.zeros(self.seconds * SFREQ)
        values[self.cues] = self.codes
        return values

    @property
    def raw(self):
        raw = mne.io.RawArray(self.signal / 1e6, mne.create_info(list(NAMES), SFREQ, "eeg"), verbose="error")
        return raw.set_annotations(mne.Annotations(self.cues / SFREQ, 0, list(map(str, self.codes))))


def table(path, columns, header="", delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*filter(None, [header]), *rows]) + "\n")
    return path


def sparse(values):
    return [f"{value:.0f}" if value else "" for value in values]


def emotiv_csv(truth, folder):
    count, ones = np.arange(len(truth.times_s)), np.ones(len(truth.times_s), int)
    header = (
        "title:a, headset type:EPOCFLEX, sampling rate:eeg_256;mot_64, version:2.1,\n"
        f"Timestamp,EEG.Counter,EEG.Interpolated,{','.join(f'EEG.{name}' for name in NAMES)},EEG.Battery,"
        "MarkerIndex,MarkerType,MarkerValueInt,EEG.MarkerHardware,CQ.C3"
    )
    marks = [sparse((truth.trigger > 0) * count), sparse(truth.trigger > 0), sparse(truth.trigger)]
    columns = [1.7e9 + truth.times_s, count % 256, 0 * ones, *truth.signal, 4 * ones, *marks, 0 * ones, 4 * ones]
    return table(folder / "a.csv", columns, header)


def emotiv_edf(truth, folder):
    count = np.arange(len(truth.times_s))
    rows = {"TIME_STAMP_s": count // SFREQ, "COUNTER": count % 256, "INTERPOLATED": 0 * count}
    rows |= dict(zip(NAMES, truth.signal, strict=True))
    rows |= {"RAW_CQ": count % 7, "GYROX": count % 5, "MarkerIndex": (truth.trigger > 0) * (count // SFREQ)}
    rows |= {"MarkerValueInt": truth.trigger, "CQ_C3": 0 * count + 4, "EQ_OVERALL": count // 999 % 3}
    signals = [edfio.EdfSignal(1.0 * row, SFREQ, label=name, physical_dimension="uV") for name, row in rows.items()]
    edfio.Edf(signals).write(folder / "a.edf")
    return folder / "a.edf"


def mind_monitor(truth, folder):
    """Its stamps come in bursts, and an event has a row of its own."""
    lines = [f"TimeStamp,Alpha_TP9,{','.join(f'RAW_{name}' for name in NAMES)},AUX_RIGHT,Battery,Elements"]
    bursts_ms = (1000 * np.ceil((np.arange(len(truth.times_s)) + 1) / 12) * 12 / SFREQ).astype("m8[ms]")
    for moment, row, code in zip(
        np.datetime64("2024-03-01T10:00") + bursts_ms, truth.signal.T, truth.trigger, strict=True
    ):
        stamp = str(moment).replace("T", " ")
        lines += [f"{stamp}{',' * (len(NAMES) + 4)}{code:.0f}"] if code else []
        lines.append(f"{stamp},0.5,{','.join(map(str, row))},800.1,80")
    (folder / "a.csv").write_text("\n".join(lines))
    return folder / "a.csv"


def unicorn(truth, folder):
    motion = np.random.default_rng(1).normal(0, 1, (6, len(truth.times_s))).round(3)
    count = np.arange(len(truth.times_s))
    service = [count + 1, 0 * count + 80, 0 * count + 1, 0 * count + 4, truth.trigger]
    names = "ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,CNT,BAT,VALID,DT,STATUS"
    header = f"Sampling rate: {SFREQ}\n{','.join(f'EEG {n}' for n in range(1, 9))},{names}"
    return table(folder / "a.csv", [*truth.signal, *motion, *service], header)


def neurosity(truth, folder):
    count, unix_ms = np.arange(len(truth.times_s)), (1.7e12 + 1000 * truth.times_s).astype(int)
    return table(folder / "a.csv", [count % 32, *truth.signal, sparse(truth.trigger), unix_ms], delimiter=", ")


def unnamed_trigger(truth, folder):
    return table(folder / "a.csv", [truth.times_s, *truth.signal, truth.trigger.astype(int)])


def unnamed_words(truth, folder):
    return table(
        folder / "a.tsv", [truth.times_s, *truth.signal, sparse(truth.trigger)], "\t".join(["time", *NAMES, ""]), "\t"
    )


def paused_edf(truth, folder):
    """Five seconds pass before its fifth record."""
    records = []
    for second in range(truth.seconds):
        start_s = second + 5 * (second >= 4)
        notes = [f"+{start_s}\x14\x14\0"] + [
            f"+{start_s}\x14{c}\x14\0" for at, c in truth.events if at == second * SFREQ
        ]
        counts = np.rint(10 * truth.signal[:, second * SFREQ : (second + 1) * SFREQ]).astype("<i2")
        records.append(counts.tobytes() + "".join(notes).encode().ljust(32, b"\0"))
    fields = [(16, NAMES, "EDF Annotations"), (80, "", ""), (8, "uV", ""), (8, -3276.8, -1), (8, 3276.7, 1)]
    fields += [(8, -32768, -32768), (8, 32767, 32767), (80, "", ""), (8, SFREQ, 16), (32, "", "")]
    header = f"{0:<8}{'X X X X':80}{'Startdate X X X X':80}01.03.2410.00.00{2560:<8}"
    header += f"{'EDF+D':44}{truth.seconds:<8}{1:<8}{9:<4}"
    for width, own, last in fields:
        header += "".join(str(value).ljust(width) for value in (*(own if own is NAMES else [own] * 8), last))
    (folder / "a.edf").write_bytes(header.encode() + b"".join(records))
    return folder / "a.edf"


def xdf(truth, folder, *, marks=None, rows=None, epoch_s=0.0, stamps=None, second=False, marks_offset_s=0.0):
    channels = [{"label": name, "unit": "microvolts", "scaling_factor": "0.1"} for name in NAMES]
    eeg = XdfStream(1, "Amp", "EEG", "float32", channels, SFREQ)
    marks = marks or XdfStream(2, "Cues", "Markers", "double64", [{}])
    stamps = 1000 + epoch_s + (truth.times_s if stamps is None else stamps)
    parts = [file_start(""), eeg.header(), marks.header(), eeg.numbers(stamps, 10 * truth.signal)]
    parts.append(marks.numbers(1000 - marks_offset_s + truth.cues / SFREQ, truth.codes[None] if rows is None else rows))
    parts += [
        _chunk(CLOCK_OFFSET, struct.pack("<Idd", stream, time - offset_s, offset_s))
        for stream, offset_s in ((1, 0), (2, marks_offset_s))
        for time in (1005, 1010)
    ]
    if second:
        other = XdfStream(3, "Other", "EEG", "float32", channels, SFREQ)
        parts += [other.header(), other.numbers(stamps[:-1], 20 * truth.signal[:, :-1]), other.footer()]
    (folder / "a.xdf").write_bytes(b"".join([*parts, eeg.footer(), marks.footer()]))
    return folder / "a.xdf"


def xdf_with_marker_columns(truth, folder):
    """Which also declares a rate."""
    marks = XdfStream(2, "Cues", "Markers", "double64", [{}] * 3, 1000)
    return xdf(truth, folder, marks=marks, rows=np.array([1.7e9 + truth.cues, truth.codes, 7 + truth.codes]))


def xdf_on_two_clocks(truth, folder):
    return xdf(truth, folder, epoch_s=1.7e9)


def xdf_in_clumps(truth, folder):
    count = np.arange(len(truth.times_s))
    return xdf(truth, folder, stamps=(count // 120 * 120 + 119) / SFREQ + count % 120 * 1e-4)


def packed(path, name):
    with path.open("rb") as plain, gzip.open(path.with_name(name), "wb", compresslevel=1) as file:
        shutil.copyfileobj(plain, file)
    return path.with_name(name)


def xdfz(truth, folder):
    return packed(xdf(truth, folder), "a.xdfz")


def fif_gz(truth, folder):
    truth.raw.save(folder / "a_raw.fif", verbose="error")
    return packed(folder / "a_raw.fif", "a_raw.fif.gz")


def epochs_of(truth):
    """They follow each other without a gap, so that end to end they are the signal."""
    events = np.column_stack([truth.cues, 0 * truth.cues, truth.codes])
    return mne.Epochs(truth.raw, events, tmin=-1, tmax=1 - 1 / SFREQ, baseline=None, preload=True, verbose="error")


def fif_epochs(truth, folder):
    epochs_of(truth).save(folder / "a-epo.fif", verbose="error")
    return folder / "a-epo.fif"


def eeglab_epochs(truth, folder):
    epochs_of(truth).export(folder / "a.set", verbose="error")
    return folder / "a.set"


def renamed_brainvision(truth, folder):
    truth.raw.export(folder / "old.vhdr", verbose="error")
    for part in list(folder.glob("old.*")):
        part.rename(part.with_stem("new"))
    return folder / "new.vhdr"


def gdf_without_events(truth, folder):
    fixed = b"GDF 1.25".ljust(168) + b"2024030110000000" + struct.pack("<q44xqIII", 256 * 9, truth.seconds, 1, 1, 8)
    fields = [np.array(NAMES, "S16"), np.zeros(8, "S80"), np.full(8, "uV", "S8")]
    fields += [
        np.full(8, value, kind) for value, kind in ((-3000, "<f8"), (3000, "<f8"), (-30000, "<i8"), (30000, "<i8"))
    ]
    fields += [np.zeros(8, "S80"), np.full(8, SFREQ, "<u4"), np.full(8, 3, "<u4"), np.zeros(8, "S32")]
    counts = np.rint(10 * truth.signal).astype("<i2").reshape(8, -1, SFREQ).swapaxes(0, 1)
    (folder / "a.gdf").write_bytes(fixed + b"".join(field.tobytes() for field in fields) + counts.tobytes())
    return folder / "a.gdf"


def egi(truth, folder):
    header = struct.pack(">i6hi5hih", 4, 2024, 3, 1, 10, 0, 0, 0, SFREQ, 8, 1, 0, 0, len(truth.times_s), 2)
    rows = np.vstack([truth.signal, truth.trigger == 1, truth.trigger == 2]).T.astype(">f4")
    (folder / "a.raw").write_bytes(header + b"1   2   " + rows.tobytes())
    return folder / "a.raw"


def enobio(truth, folder):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, 1))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>8</TotalNumberOfChannels>"
        f"<EEGSamplingRate>{SFREQ}</EEGSamplingRate><NumberOfRecordsOfEEG>{len(truth.times_s)}</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    counts = np.rint(truth.signal.T / 1e6 * 6.0 * 8388607 / 2.4).astype(">i4", order="C")
    rows = np.hstack(
        [counts.view("u1").reshape(-1, 8, 4)[..., 1:].reshape(-1, 24), truth.trigger.astype(">i4")[:, None].view("u1")]
    )
    blocks = (bytes(6) + rows[start : start + 5].tobytes() for start in range(0, len(rows), 5))
    (folder / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + b"".join(blocks))
    return folder / "a.nedf"


def bids(truth, folder):
    """The events are only in their table, and the channels' table is inherited from the data set's folder."""
    (place := folder / "sub-01" / "eeg").mkdir(parents=True)
    truth.raw.set_annotations(None).export(place / "sub-01_task-mi_eeg.edf", verbose="error")
    table(folder / "task-mi_channels.tsv", [NAMES, ["EEG"] * 8], "name\ttype", "\t")
    table(
        place / "sub-01_task-mi_events.tsv",
        [truth.cues / SFREQ, 0 * truth.cues, truth.codes],
        "onset\tduration\ttrial_type",
        "\t",
    )
    return folder


def mat(folder, **variables):
    savemat(folder / "a.mat", variables)
    return folder / "a.mat"


def cells(items):
    made = np.empty(len(items), object)
    for place, item in enumerate(items):
        made[place] = item
    return made


def openvibe_mat(truth, folder):
    stims = np.column_stack([truth.cues / SFREQ, truth.codes, 0 * truth.cues])
    return mat(folder, samples=truth.signal.T, samplingFreq=SFREQ, channelNames=cells(NAMES), stims=stims)


def bbci_mat(truth, folder):
    marks, counts = {"pos": truth.cues + 1, "y": 2 * truth.codes - 3}, np.rint(10 * truth.signal.T).astype(np.int16)
    return mat(folder, cnt=counts, mrk=marks, nfo={"fs": SFREQ, "clab": cells(NAMES), "classes": cells(["1", "2"])})


def biosig_mat(truth, folder):
    header = {"SampleRate": SFREQ, "Label": cells(NAMES), "EVENT": {"POS": truth.cues + 1, "TYP": truth.codes}}
    return mat(folder, s=truth.signal.T, HDR=header)


def bnci_mat(truth, folder):
    """In two runs."""
    half, runs = len(truth.times_s) // 2, []
    for start in (0, half):
        own = (truth.cues >= start) & (truth.cues < start + half)
        run = {"X": truth.signal.T[start : start + half], "trial": truth.cues[own] - start + 1, "y": truth.codes[own]}
        runs.append(run | {"fs": SFREQ, "classes": cells(["1", "2"])})
    return mat(folder, data=cells(runs))


def fieldtrip_mat(truth, folder):
    epochs = epochs_of(truth)
    data = {"trial": cells(1e6 * epochs.get_data()), "time": cells([epochs.times] * len(epochs)), "label": cells(NAMES)}
    return mat(folder, data=data | {"trialinfo": truth.codes[:, None]})


def eeglab_mat(truth, folder):
    events = np.array(
        list(zip(truth.cues + 1.0, map(str, truth.codes), strict=True)), [("latency", object), ("type", object)]
    )
    places = np.array([(name,) for name in NAMES], [("labels", object)])
    return mat(folder, EEG={"data": truth.signal, "srate": SFREQ, "chanlocs": places, "event": events})


def plain_mat(truth, folder):
    return mat(folder, recording=truth.signal, fs=SFREQ, trig=truth.trigger)


KINDS = (
    *(emotiv_csv, emotiv_edf, mind_monitor, unicorn, neurosity, unnamed_trigger, unnamed_words, paused_edf),
    *(xdf_with_marker_columns, xdf_on_two_clocks, xdf_in_clumps, xdfz, fif_gz, fif_epochs, eeglab_epochs),
    *(renamed_brainvision, gdf_without_events, egi, enobio, bids),
    *(openvibe_mat, bbci_mat, biosig_mat, bnci_mat, fieldtrip_mat, eeglab_mat, plain_mat),
)
