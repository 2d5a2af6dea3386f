"""The LSL source against real outlets."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from calibration.recording import ReadOptions
from calibration.simulation import CAP64_CHANNELS, Simulator
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from monitor import lsl
from monitor.acquisition import Chunk, Connected, Gap, Lost, Notice
from monitor.sources import SourceOptions, make_source
from monitor.sources.base import SeveralDevices
from tests.support.acquiring import listening
from tests.support.lsl import EmotivOutlet, Outlet, unique_name


def eeg(seconds, montage="epoc", sfreq=128, seed=0):
    return Simulator(montage, sfreq, seed).generate(round(seconds * sfreq), 0.5).astype("float32")


@pytest.mark.parametrize(("sfreq", "format"), [(128, "float32"), (256, "double64")])
def test_every_emotivpro_sample_arrives_from_the_first_with_its_timestamp(sfreq, format):
    sent = eeg(30, sfreq=sfreq)
    with EmotivOutlet(sfreq, format=format) as outlet:
        outlet.stream_in_background(sent, speed=120)
        with listening(outlet.spec) as listener:
            np.testing.assert_array_equal(listener.until_samples(sent.shape[1]), sent)
    assert (listener.info.ch_names, listener.info.sfreq) == (EPOC_CHANNELS, sfreq)
    expected = outlet.start_time + np.arange(sent.shape[1]) / sfreq
    np.testing.assert_allclose(listener.timestamps, expected, rtol=0, atol=1e-6)
    assert not listener.of(Gap)


def test_brain_products_aux_motion_trigger_and_counter_are_left_out():
    others = ["AUX_1", "ACC_X", "ACC_Y", "ACC_Z", "triggerStream", "SampleCounter"]
    types = ["EEG"] * 64 + ["AUX", "ACC", "ACC", "ACC", "Markers", ""]
    sent = eeg(1, "cap64", 500)
    extra = np.vstack([np.ones((5, 500)), 7000 + np.arange(500) + 30 * (np.arange(500) >= 400)])
    with Outlet([*CAP64_CHANNELS, *others], 500, types=types, units="microvolts") as outlet:
        outlet.stream_in_background(np.vstack([sent, extra]), speed=10)
        with listening(outlet.spec) as listener:
            np.testing.assert_array_equal(listener.until_samples(500), sent)
    assert listener.info.ch_names == CAP64_CHANNELS
    assert listener.places_of(Gap) == [400]
    assert listener.acquisition.dropped_samples == 30
    assert listener.info.notes == ("Not read as EEG: AUX_1, ACC_X, ACC_Y, ACC_Z.",)


def test_biosemi_sockets_are_named_by_a_montage_and_keep_their_millivolt_offsets():
    sockets = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
    labels = ["Trig1", *sockets, *(f"EX{number}" for number in range(1, 9))]
    sent = eeg(1, "cap64", 2048) + np.linspace(-25e3, 25e3, 64, dtype="float32")[:, None]
    with Outlet(labels, 2048, units="microvolts") as outlet:
        outlet.stream_in_background(np.vstack([sent[:1] * 0, sent, sent[:8]]), speed=10)
        with listening(outlet.spec, read=ReadOptions(montage="biosemi64")) as listener:
            np.testing.assert_array_equal(listener.until_samples(2048), sent)
    assert listener.info.ch_names[:3] == ("Fp1", "AF7", "AF3")
    assert not [notice for notice in listener.of(Notice) if "--unit" in notice.text]


@pytest.mark.parametrize("sfreq", [500, 16000])
def test_ant_volts_marked_as_microvolts_are_noticed_and_corrected(sfreq):
    labels = [*(f"Ch{number}" for number in range(64)), "Trigger", "SampleCounter"]
    sent = eeg(1, "cap64", sfreq)
    columns = np.vstack([sent * 1e-6, np.zeros(sfreq), np.arange(sfreq)])
    with Outlet(labels, sfreq, units="microvolts") as outlet:
        outlet.stream_in_background(columns)
        with listening(outlet.spec, read=ReadOptions(montage=",".join(CAP64_CHANNELS))) as listener:
            np.testing.assert_allclose(listener.until_samples(sfreq), sent, atol=1e-3)
    assert listener.info.ch_names == CAP64_CHANNELS
    assert "volts" in listener.of(Notice)[0].text
    assert not listener.of(Gap)


def test_a_unicorns_eight_electrodes_are_found_among_its_unlabelled_channels():
    sent = eeg(1, sfreq=250)[:8]
    columns = np.vstack([sent, np.ones((7, 250)), np.arange(250), np.ones(250)])
    with Outlet([""] * 17, 250, type="Data") as outlet:
        outlet.stream_in_background(columns, speed=10)
        with listening(outlet.spec) as listener:
            np.testing.assert_array_equal(listener.until_samples(250), sent)
    assert listener.info.ch_names == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def test_a_stream_that_declares_no_rate_asks_for_sfreq_and_is_read_with_it():
    sent = eeg(1)
    with Outlet(EPOC_CHANNELS, 0) as outlet:
        outlet.sfreq = 128
        with pytest.raises(WorkloadError, match=r"declares no sampling rate\. Give .* --sfreq"):
            make_source(outlet.spec, SourceOptions(timeout=1)).open()
        outlet.stream_in_background(sent, speed=10)
        with listening(outlet.spec, read=ReadOptions(sfreq=128)) as listener:
            np.testing.assert_array_equal(listener.until_samples(128), sent)
    assert (listener.info.sfreq, listener.info.notes) == (128, ())


def test_samples_that_emotivpro_flags_or_loses_are_marked_as_filled():
    with (
        EmotivOutlet(made_up=lambda numbers: np.isin(numbers, [20, 90])) as outlet,
        listening(outlet.spec) as listener,
    ):
        outlet.push(eeg(1.5))
        outlet.skip(2)
        outlet.push(eeg(1))
        listener.until_samples(322)
    assert (listener.filled, listener.of(Gap)) == ([20, 90, 192, 193], [])
    assert listener.acquisition.dropped_samples == 4


def test_unit_overrides_what_the_amplitude_suggests():
    sent = eeg(1) * 1e-6
    with EmotivOutlet() as outlet:
        outlet.stream_in_background(sent, speed=10)
        with listening(outlet.spec, read=ReadOptions(unit="mV")) as listener:
            np.testing.assert_allclose(listener.until_samples(128), sent * 1e3, rtol=1e-6)
        with pytest.raises(WorkloadError, match="furlongs"):
            make_source(outlet.spec, SourceOptions(ReadOptions(unit="furlongs"), 20)).open()


def test_a_channel_in_a_unit_of_its_own_is_brought_to_microvolts():
    sent = eeg(1)[:3]
    with Outlet(["Fz", "Cz", "Pz"], units=["uV", "mV", "microvolts"]) as outlet:
        outlet.stream_in_background(sent / [[1], [1000], [1]], speed=10)
        with listening(outlet.spec) as listener:
            np.testing.assert_allclose(listener.until_samples(128), sent, rtol=1e-6)


def test_whole_numbers_without_labels_are_read_and_sfreq_does_not_overrule_the_stream():
    sent = eeg(1)[:4].round()
    with Outlet([""] * 4, format="int16") as outlet:
        outlet.stream_in_background(sent, speed=10)
        with listening(outlet.spec, read=ReadOptions(sfreq=256)) as listener:
            np.testing.assert_array_equal(listener.until_samples(128), sent)
    assert (listener.info.ch_names, listener.info.sfreq) == (("Ch1", "Ch2", "Ch3", "Ch4"), 128)
    assert "--sfreq is not used" in listener.info.notes[0]


@pytest.mark.lsl_discovery
def test_a_missing_stream_is_an_error_that_lists_what_was_found():
    with EmotivOutlet() as other, pytest.raises(WorkloadError) as error:
        make_source("lsl:Absent-headset", SourceOptions(timeout=2)).open()
    assert "Absent-headset" in str(error.value)
    assert other.spec in str(error.value)


def test_a_named_stream_that_is_not_eeg_is_refused_with_the_reason():
    with (
        Outlet(EPOC_CHANNELS, 2, type="Contact-Quality") as outlet,
        pytest.raises(WorkloadError, match="is not EEG: its type is Contact-Quality"),
    ):
        make_source(outlet.spec, SourceOptions(timeout=2)).open()


@pytest.mark.lsl_discovery
def test_two_headsets_of_one_name_are_listed_and_told_apart_by_source_id():
    name = unique_name()
    with (
        EmotivOutlet(name=name, source_id="left") as left,
        EmotivOutlet(name=name, source_id="right") as right,
    ):
        with pytest.raises(SeveralDevices) as error:
            make_source(f"lsl:{name}").open()
        assert [each.source for each in error.value.devices] == [
            f"lsl:{name}@left",
            f"lsl:{name}@right",
        ]
        left.stream_in_background(eeg(1, seed=1), speed=10)
        right.stream_in_background(eeg(1, seed=2), speed=10)
        with listening(f"lsl:{name}@right") as listener:
            np.testing.assert_array_equal(listener.until_samples(128), eeg(1, seed=2))


def test_a_stall_is_lost_then_connected_and_costs_no_sample():
    sent = eeg(3)
    with EmotivOutlet() as outlet, listening(outlet.spec) as listener:
        listener.until(Lost, "No samples")  # opening did not wait for a first sample
        outlet.push(sent[:, :128])
        listener.until(Connected)
        listener.until(Lost, "No samples")
        time.sleep(1.5)  # long enough for the source to look for a replacement
        outlet.push(sent[:, 128:])
        np.testing.assert_array_equal(listener.until_samples(384), sent)
    assert listener.places_of(Connected) == [0, 128]


def test_a_closed_stream_is_taken_back_as_it_now_is_and_never_from_another_headset():
    name = unique_name()
    first = EmotivOutlet(name=name, source_id="mine")
    first.stream_in_background(eeg(60))
    with first, listening(first.spec) as listener:
        listener.until(Chunk)
        first.close()
        listener.until(Lost, "has closed")
        with EmotivOutlet(name=name, source_id="a colleague's") as stranger:
            stranger.stream_in_background(eeg(60))
            listener.until(Lost, "another device")
            with Outlet(EPOC_CHANNELS[:5], 256, name=name, source_id="mine") as second:
                second.stream_in_background(eeg(60, sfreq=256)[:5])
                info = listener.until(Connected).info
                chunk = listener.until(Chunk)
            assert stranger.n_sent == 0
    assert (info.ch_names, info.sfreq) == (EPOC_CHANNELS[:5], 256)
    np.testing.assert_array_equal(chunk.data[:, :8], eeg(1, sfreq=256)[:5, :8])


SENDER = """
import sys
import numpy as np
from tests.support.lsl import EmotivOutlet
outlet = EmotivOutlet(name=sys.argv[1])
outlet.wait_for_consumer()
outlet.stream(np.random.default_rng(0).normal(4200, 20, (14, 128 * 120)))
"""


@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_an_outlet_that_dies_without_an_error_is_lost_and_its_successor_found(fate):
    name = unique_name()
    sender = subprocess.Popen([sys.executable, "-c", SENDER, name], cwd=Path(__file__).parents[3])
    try:
        with listening(f"lsl:{name}") as listener:
            listener.until_samples(128)
            getattr(psutil.Process(sender.pid), fate)()
            listener.until(Lost)
            with EmotivOutlet(name=name) as successor:
                successor.stream_in_background(eeg(60))
                listener.until(Connected)
                np.testing.assert_array_equal(listener.until(Chunk).data[:, :8], eeg(1)[:, :8])
    finally:
        sender.kill()
        sender.wait()


@pytest.mark.parametrize("stamp_at_push", [True, False])
def test_128_hz_declared_and_256_delivered_is_lost_with_both_rates(stamp_at_push):
    with EmotivOutlet() as outlet:
        outlet.stream_in_background(eeg(120), speed=2, stamp_at_push=stamp_at_push)
        with listening(outlet.spec) as listener:
            reason = listener.until(Lost, "declares").reason
            assert not isinstance(listener.acquisition.get(1.0), Chunk | Connected)
    assert "128 Hz" in reason
    assert "256 Hz" in reason


def test_drops_and_clock_jumps_are_gaps_at_their_exact_sample():
    sent = eeg(4)
    with EmotivOutlet() as outlet, listening(outlet.spec) as listener:
        outlet.push(sent[:, :300])
        outlet.skip(9)
        outlet.push(sent[:, 300:350])
        outlet.jump_clock(30)
        outlet.push(sent[:, 350:400])
        outlet.jump_clock(-60)
        outlet.push(sent[:, 400:])
        np.testing.assert_array_equal(listener.until_samples(512), sent)
    assert listener.places_of(Gap) == [300, 350, 400]
    assert listener.acquisition.dropped_samples == 9


def test_chunks_stamped_as_they_are_pushed_have_no_gaps():
    sent = eeg(2)
    with Outlet(EPOC_CHANNELS) as outlet:
        outlet.stream_in_background(sent, chunk=32, stamp_at_push=True)
        with listening(outlet.spec) as listener:
            np.testing.assert_array_equal(listener.until_samples(256), sent)
    assert not listener.of(Gap)


def test_unix_timestamps_are_moved_onto_the_lsl_clock():
    with EmotivOutlet() as outlet, listening(outlet.spec) as listener:
        outlet.start_time = time.time() - 1
        outlet.push(eeg(1))
        listener.until_samples(128)
    assert abs(listener.timestamps[-1] - lsl.clock()) < 30
    assert "not on the LSL clock" in listener.of(Notice)[0].text


def test_the_last_samples_of_a_stream_that_closes_are_kept():
    sent = eeg(1, "cap64", 2000)
    with Outlet(CAP64_CHANNELS, 2000) as outlet, listening(outlet.spec) as listener:
        outlet.wait_for_consumer()
        outlet.push(sent[:, :1990])
        listener.until_samples(1990)
        outlet.push(sent[:, 1990:])  # fewer than the consumer waits for
        time.sleep(0.5)  # an outlet drops what it has not sent when it closes
        outlet.close()
        listener.until(Lost, "has closed")
    np.testing.assert_array_equal(listener.samples, sent)


@pytest.mark.parametrize(
    ("format", "stated", "steps"),
    [
        ("int16", ["0.1", "0.5", "0,1"], [0.1, 0.5, 0.1]),  # BrainAmp, also in a German locale
        ("int32", ["0.01", "", "none"], [0.01, 1, 1]),
        ("float32", ["0.51"] * 3, [1, 1, 1]),  # an Emotiv Flex sender: already scaled
    ],
)
def test_a_scaling_factor_applies_to_whole_numbers_only(format, stated, steps):
    microvolts, steps = np.random.default_rng(0).normal(0, 15, (3, 128)), np.c_[steps]
    fields = {"scaling_factor": stated}
    with Outlet(["Fz", "Cz", "Pz"], units="microvolts", format=format, fields=fields) as outlet:
        outlet.stream_in_background((microvolts / steps).round(), speed=10)
        with listening(outlet.spec) as listener:
            assert (np.abs(listener.until_samples(128) - microvolts) <= steps / 2 + 1e-4).all()


SITES = ("Fz", "Cz", "Pz", "Oz")


@pytest.mark.parametrize(
    ("labels", "fields", "names"),
    [
        ([""] * 4, {"name": SITES}, SITES),
        ([f"BrainVision RDA_{site}" for site in SITES], None, SITES),
        (["FP1-F7", "F7-T7", "-", "T7-P7"], None, ("FP1-F7", "F7-T7", "T7-P7")),
    ],
)
def test_channels_are_named_as_in_files(labels, fields, names):
    with Outlet(labels, fields=fields) as outlet, listening(outlet.spec) as listener:
        assert listener.info.ch_names == names
