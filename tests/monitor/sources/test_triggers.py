"""Look-alikes of each sender that puts triggers inside its EEG stream."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim

from calibration.recording import ReadOptions
from monitor.acquisition import Notice, WrongRate
from monitor.acquisition.checks import StreamChecks
from monitor.sources import make_source
from monitor.sources.base import Chunk, StreamInfo
from monitor.sources.triggers import LiveTriggers
from tests.calibration.readers.triggers.connectors import CODES, N_SAMPLES, SENDERS, SFREQ, held
from tests.support.acquiring import listening
from tests.support.lsl import Outlet
from tests.support.recordings import NAMES, noise

EEG = noise(3, N_SAMPLES)


def expected(kind):
    return [(sample, str(code), kind) for sample, code in CODES.items()]


def over_lsl(sender, **options):
    label, kind, values = SENDERS[sender]
    with (
        Outlet([label, *NAMES], SFREQ, types=[kind, *["EEG"] * 3]) as outlet,
        listening(outlet.spec, **options) as listener,
    ):
        outlet.wait_for_consumer()
        outlet.stream(np.vstack([values, EEG]), speed=40)
        listener.until_samples(N_SAMPLES)
    assert listener.info.ch_names == NAMES
    return listener


def test_each_senders_codes_are_on_their_samples_over_lsl():
    with ThreadPoolExecutor(7) as pool:  # each spends most of its time looking for the stream
        listeners = dict(zip(SENDERS, pool.map(over_lsl, SENDERS), strict=True))
    for sender, listener in listeners.items():
        assert listener.markers == expected("trigger"), sender
        assert sum("--triggers" in notice.text for notice in listener.of(Notice)) == 1, sender


def test_with_the_flag_triggers_are_markers_that_start_conditions():
    listener = over_lsl("BrainAmp", read=ReadOptions(triggers=True))
    assert listener.markers == expected("marker")
    assert not any("--triggers" in notice.text for notice in listener.of(Notice))


def test_brainflows_own_markers(monkeypatch):
    source, tables = make_source("brainflow:synthetic"), []
    fetch = source._fetch
    monkeypatch.setattr(source, "_fetch", lambda wait: tables.append(fetch(wait)) or tables[-1])
    with listening(source) as listener:
        for code in (7, 2.5):
            listener.until_samples(listener.n_samples + 60)
            source._board.insert_marker(code)
        while len(listener.markers) < 2:
            listener.until_samples(listener.n_samples + 1)
    row = np.hstack([table for table in tables if table is not None])[-1]
    first, second = np.flatnonzero(row)
    assert listener.markers == [(first, "7", "trigger"), (second, "2.5", "trigger")]


def test_ants_trigger_port_through_brainflow(tmp_path):
    board = BoardShim.get_board_descr(BoardIds.ANT_NEURO_EE_411_BOARD)
    table = np.zeros((board["num_rows"], N_SAMPLES))
    table[board["eeg_channels"]] = noise(len(board["eeg_channels"]), N_SAMPLES)
    table[board["package_num_channel"]] = np.arange(N_SAMPLES)
    table[board["timestamp_channel"]] = 1.7e9 + np.arange(N_SAMPLES) / board["sampling_rate"]
    table[board["other_channels"][0]], table[board["marker_channel"], 9] = held(), 3
    np.savetxt(path := tmp_path / "raw.csv", table.T, fmt="%.6f", delimiter="\t")
    with listening(f"brainflow:playback?file={path}&master_board=ant_neuro_ee_411") as listener:
        listener.until_samples(N_SAMPLES)
    assert listener.markers == expected("trigger")
    assert "drops a file's own markers" in listener.info.notes[-1]


def chunks(timestamps, size=32):
    triggers = LiveTriggers({0: "Trigger"}, SFREQ, start_conditions=False)
    for first in range(0, N_SAMPLES, size):
        part = slice(first, first + size)
        yield triggers.marked(Chunk(EEG[:, part], timestamps[part]), held()[None, part])


def samples_marked(found):
    stamps = np.concatenate([chunk.timestamps for chunk in found]).tolist()
    return [stamps.index(marker[0]) for chunk in found for marker in chunk.markers]


def test_a_trigger_keeps_its_sample_in_a_packet_that_has_one_timestamp():
    assert samples_marked(list(chunks(np.arange(N_SAMPLES) // 16 / 32))) == list(CODES)


@pytest.mark.parametrize(("unit", "rate"), [(1000, SFREQ), (1, SFREQ / 4)])
def test_triggers_survive_timestamps_in_milliseconds_and_a_wrong_rate(unit, rate):
    checks, times = StreamChecks(StreamInfo("Amp", NAMES, rate)), np.arange(N_SAMPLES) / SFREQ
    events = [
        event
        for chunk in chunks((9000 + times) * unit)
        for event in checks.push(chunk, chunk.timestamps[-1] / unit)
    ]
    assert any(isinstance(event, WrongRate) for event in events) == (rate != SFREQ)
    found = [e.chunk if isinstance(e, WrongRate) else e for e in events + checks.flush(9004)]
    assert samples_marked([each for each in found if isinstance(each, Chunk)]) == list(CODES)
