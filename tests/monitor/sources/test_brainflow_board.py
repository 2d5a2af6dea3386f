"""The BrainFlow source, on BrainFlow's own synthetic and playback boards."""

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.exit_codes import BrainFlowError

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from calibration.simulation import CAP64_CHANNELS, Simulator
from models.errors import WorkloadError
from monitor import lsl
from monitor.acquisition import Connected, Ended, Gap, Lost, Notice
from monitor.sources import SourceOptions, brainflow_board, make_source
from tests.support.acquiring import listening


def write_board_file(path, board, eeg, sfreq, numbers=None, packages=None):
    description = BoardShim.get_board_descr(board)
    numbers = np.arange(eeg.shape[1]) if numbers is None else numbers
    table = np.zeros((description["num_rows"], len(numbers)))
    table[description["eeg_channels"]] = eeg
    table[description["package_num_channel"]] = numbers % 256 if packages is None else packages
    jitter = np.random.default_rng(0).uniform(0, 0.002, len(numbers))
    table[description["timestamp_channel"]] = 1.7e9 + numbers / sfreq + jitter
    np.savetxt(path, table.T, fmt="%.12f", delimiter="\t")
    return f"brainflow:playback?file={path}&master_board={board.name}"


@pytest.mark.parametrize("name", ["synthetic", "SYNTHETIC_BOARD", "-1"])
def test_the_synthetic_board_by_name_or_number(name):
    with listening(f"brainflow:{name}") as listener:
        samples = listener.until_samples(300)
    assert (listener.info.ch_names[:3], listener.info.sfreq) == (("Fz", "C3", "Cz"), 250)
    assert samples.shape[0] == 16
    assert samples.std(axis=1).min() > 1
    assert abs(listener.timestamps[-1] - lsl.clock()) < 30
    assert not listener.of(Gap)


def test_a_real_cyton_recording_plays_back_as_the_file_reads(shared_data, tmp_path):
    lines = (shared_data / "formats" / "brainflow-cyton.csv").read_text().splitlines(keepends=True)
    (path := tmp_path / "cyton.csv").write_text("".join(lines[:375]))  # it plays in real time
    recording = open_recording(path, ReadOptions(board="cyton"))
    with listening("brainflow:playback?master_board=cyton", brainflow_params=f"file={path}") as got:
        got.until(Ended)
    assert got.info.ch_names == recording.ch_names
    np.testing.assert_allclose(got.samples, recording.read(0, recording.n_samples), rtol=1e-6)
    assert not got.of(Gap)


SAMPLES = np.arange(240)


@pytest.mark.parametrize(
    ("board", "packages", "lost"),
    [
        ("CYTON", (SAMPLES + 200) % 256, [150, 151]),
        ("CYTON_DAISY", (2 * SAMPLES + 100) % 256, [150]),
        ("MUSE_2", ((SAMPLES + 5) // 12 + 65530) % 65536, list(range(151, 163))),
        ("GANGLION", (SAMPLES // 2 + 70) % 100 + 100, [150, 151]),
        (
            "GANGLION_NATIVE",
            np.r_[141:201, 0, 101:161].repeat([2] * 60 + [1] + [2] * 60),
            [151, 152],
        ),
    ],
)
def test_each_boards_package_numbers_show_its_lost_packets(tmp_path, board, packages, lost):
    board, numbers = BoardIds[f"{board}_BOARD"], np.delete(SAMPLES, lost)
    eeg = Simulator("cap64", 250).generate(len(numbers), 0.5)
    eeg, sfreq = eeg[: len(BoardShim.get_eeg_channels(board))], BoardShim.get_sampling_rate(board)
    spec = write_board_file(tmp_path / "raw.csv", board, eeg, sfreq, numbers, packages[numbers])
    with listening(spec) as listener:
        listener.until(Ended)
    assert (listener.filled, listener.n_samples, listener.of(Gap)) == (lost, 240, [])


def athena_numbers(samples):
    """A radio packet's index and the low byte of its time, above a count of the EEG's blocks."""
    block, packet = samples // 2, samples // 6
    return (packet * 37 % 256 * 256 + packet % 256) * 256 + block % 256


@pytest.mark.parametrize(
    ("board", "packages", "size"),
    [
        ("MUSE_S_ATHENA", athena_numbers, 6),
        ("EXPLORE_8_CHAN", lambda samples: (samples // 16 + 250) % 256, 16),
        ("EXPLORE_4_CHAN", lambda samples: samples // 33, 33),
    ],
)
def test_a_number_that_stands_for_a_packet_counts_losses_live_and_in_the_file(
    tmp_path, board, packages, size
):
    first = 330 // size * size
    lost = [*range(first, first + size), *range(first + 3 * size, first + 4 * size)]
    numbers, name, board = np.delete(np.arange(528), lost), board, BoardIds[f"{board}_BOARD"]
    eeg = Simulator("cap64", 250).generate(len(numbers), 0.5)
    eeg, sfreq = eeg[: len(BoardShim.get_eeg_channels(board))], BoardShim.get_sampling_rate(board)
    spec = write_board_file(tmp_path / "raw.csv", board, eeg, sfreq, numbers, packages(numbers))
    # These drivers spread the time between two packets over the samples, which hides a loss.
    table, clock = np.loadtxt(tmp_path / "raw.csv"), BoardShim.get_timestamp_channel(board)
    table[:, clock] = np.interp(
        range(len(table)),
        range(-1, len(table), size),
        [1.7e9 - 1 / sfreq, *table[size - 1 :: size, clock]],
    )
    np.savetxt(tmp_path / "raw.csv", table, fmt="%.12f", delimiter="\t")
    with listening(spec) as listener:
        listener.until(Ended)
    recording = open_recording(tmp_path / "raw.csv", ReadOptions(board=name))
    assert listener.acquisition.dropped_samples == len(lost)
    if size <= 12:
        assert listener.filled == lost == [n for span in recording.filled for n in range(*span)]
    else:
        assert listener.places_of(Gap) == list(recording.gaps) == [first, first + 2 * size]


def test_a_file_shorter_than_the_unit_check_is_given_whole(tmp_path):
    eeg = Simulator("cap64", 250).generate(40, 0.5)[:8]
    spec = write_board_file(tmp_path / "raw.csv", BoardIds.CYTON_BOARD, eeg, 250)
    with listening(spec) as listener:
        listener.until(Ended)
    np.testing.assert_allclose(listener.samples, eeg, atol=1e-4)


def test_ant_64_channels_in_volts_without_names(tmp_path):
    eeg = Simulator("cap64", 500).generate(500, 0.5)
    spec = write_board_file(tmp_path / "raw.csv", BoardIds.ANT_NEURO_EE_224_BOARD, eeg * 1e-6, 500)
    with listening(spec, read=ReadOptions(500, ",".join(CAP64_CHANNELS))) as listener:
        listener.until(Ended)
    assert (listener.info.ch_names, listener.info.sfreq) == (CAP64_CHANNELS, 500)
    np.testing.assert_allclose(listener.samples, eeg, atol=1e-3)
    assert "volts" in listener.of(Notice)[0].text


class Amplifier(BoardShim):
    """The synthetic board, standing in for hardware that takes commands and can be unplugged."""

    sfreq, unplugged = 16000, False

    def __init__(self, board_id, parameters):
        super().__init__(BoardIds.SYNTHETIC_BOARD, parameters)
        Amplifier.latest, self.commands = self, []

    def config_board(self, command):
        self.commands.append(command)
        if command.startswith("sampling_rate:"):
            self.sfreq = int(command.partition(":")[2])
            if self.sfreq not in (500, 1000):
                raise BrainFlowError("unable to config board", 13)

    def get_board_sampling_rate(self):
        return self.sfreq

    def get_board_data_count(self, *preset):
        return 0 if self.unplugged else super().get_board_data_count(*preset)


@pytest.mark.parametrize(
    ("spec", "commands", "sfreq"),
    [
        ("ant_neuro_ee_224", ["sampling_rate:500"], 500),
        (
            "ant-neuro-ee-211?sampling_rate=1000&config=a:1;b",
            ["sampling_rate:1000", "a:1", "b"],
            1000,
        ),
    ],
)
def test_ant_is_slowed_down_and_its_rate_read_from_the_instance(monkeypatch, spec, commands, sfreq):
    monkeypatch.setattr(brainflow_board, "BoardShim", Amplifier)
    source = make_source(f"brainflow:{spec}")
    info = source.open()
    source.close()
    assert (Amplifier.latest.commands, info.sfreq, len(info.ch_names)) == (commands, sfreq, 64)
    with pytest.raises(WorkloadError, match="refused the setting 'sampling_rate:7'"):
        make_source("brainflow:ant_neuro_ee_224?sampling_rate=7").open()


def test_a_board_that_falls_silent_is_opened_again(monkeypatch):
    monkeypatch.setattr(brainflow_board, "BoardShim", Amplifier)
    monkeypatch.setattr(brainflow_board, "_GIVE_UP_AFTER", 1.0)
    monkeypatch.setattr(Amplifier, "sfreq", 250)
    with listening("brainflow:synthetic?timeout=5") as listener:
        listener.until_samples(200)
        Amplifier.latest.unplugged = True
        listener.until(Lost, "is silent")
        assert listener.until(Connected).info == listener.info


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("brainflow", "Name the board"),
        ("brainflow:cytn", "cyton"),
        ("brainflow:emotibit", "no EEG channels"),
        ("brainflow:cyton", "serial_port=COM3"),
        ("brainflow:cyton?serial_port={folder}/no-port", "port cannot be opened"),
        ("brainflow:cyton?port=1", "no parameter 'port'"),
        ("brainflow:cyton?timeout=soon", "whole number"),
        ("brainflow:cyton?sampling_rate=500", "Only ANT"),
        ("brainflow:playback", "master_board=cyton"),
        ("brainflow:playback?file={folder}/none.csv&master_board=cyton", "cannot be read"),
        ("brainflow:playback?file={folder}/narrow.csv&master_board=cyton", "24 columns"),
    ],
)
def test_mistakes_are_named(tmp_path, spec, words):
    (tmp_path / "narrow.csv").write_text("1\t2\t3\n")
    with pytest.raises(WorkloadError, match=words):
        make_source(spec.format(folder=tmp_path), SourceOptions()).open()
