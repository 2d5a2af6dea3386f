import pytest

from calibration.recording.channels import choose_channels, pick_eeg
from models.channels import EPOC_CHANNELS, find_channels
from models.errors import WorkloadError

BIOSEMI = ["Trig1", *(f"{bank}{n}" for bank in "AB" for n in range(1, 33)), "EX1", "EX2", "AUX1"]
ANT = [*(f"Ch{n}" for n in range(1, 65)), "Trigger", "SampleCounter"]


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["Timestamp", "Counter", "Interpolate", *EPOC_CHANNELS, "Markers"], EPOC_CHANNELS),
        (["EEG T3-Ref", "Fc5.", "M1", "EEG A2-A1", "ECG", "BIP1"], ("T7", "FC5", "M1")),
        (["Fz", "Cz", "AUX_1", "ACC_X", "triggerStream", "SampleCounter"], ("Fz", "Cz")),
        (["EEG.F3", "CQ.F3", "EQ.F3", "POW.F3.Theta"], ("F3",)),
        (["E1", "E2", "E3", "Cz", "DIN1"], ("E1", "E2", "E3", "Cz")),
        (["", "", ""], ("Ch1", "Ch2", "Ch3")),
        (
            ["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", "Event marker"],
            ("EEG Fpz-Cz", "EEG Pz-Oz"),
        ),
        (BIOSEMI, tuple(BIOSEMI[1:65])),
        (ANT, tuple(ANT[:64])),
    ],
)
def test_only_eeg_is_picked(labels, names):
    assert pick_eeg(labels)[1] == names


def test_a_declared_type_outweighs_the_label_unless_it_says_nothing():
    assert pick_eeg(["Fp1", "Fp2", "Cz"], ["EOG", "", "EEG"]) == ([1, 2], ("Fp2", "Cz"))
    assert pick_eeg(["Fz", "Cz"], ["misc", "misc"])[0] == [0, 1]


def test_a_cap_names_unnamed_channels():
    rows, names = pick_eeg(BIOSEMI, montage="BioSemi64")
    assert (rows, names[:3], names[-1]) == (list(range(1, 65)), ("Fp1", "AF7", "AF3"), "O2")
    rows, names = pick_eeg(ANT, montage="waveguard64")
    assert len(names) == 63
    assert 31 not in rows  # that input is the cap's EOG lead


def test_a_cap_never_renames_electrodes_but_a_list_does():
    assert pick_eeg(["O1", "O2", "F3", "F4"], montage="muse")[1] == ("O1", "O2", "F3", "F4")
    assert pick_eeg(["O1", "O2"], montage="o2, o1")[1] == ("O2", "O1")


def test_a_montage_can_leave_channels_out():
    assert pick_eeg(ANT, montage="Fz,-,t3,...") == ([0, 2], ("Fz", "T7"))
    assert pick_eeg(ANT, montage="epoc,...")[1] == EPOC_CHANNELS
    assert pick_eeg(["x", "y", "z"], montage="-,Cz,Pz") == ([1, 2], ("Cz", "Pz"))


@pytest.mark.parametrize(
    ("labels", "montage", "message"),
    [
        (["Counter", "ECG"], None, "no EEG channels among: Counter, ECG"),
        (ANT, "biosemi32", "names 32 channels, but there are 64"),
        (ANT, "mycap99", "no cap called 'mycap99'"),
        (["1", "2"], "T3,t7", "T7 twice"),
        ([""] * 513, None, "limit is 512"),
        ([""] * 5000, None, "limit is 4096"),
    ],
)
def test_mistakes_are_explained(labels, montage, message):
    with pytest.raises(WorkloadError, match=message):
        pick_eeg(labels, montage=montage)


@pytest.mark.parametrize(
    "other", ["Delta", "lowAlpha", "Theta_AF7", "attention", "Gyro 1", "ax", "Battery", "cnt", "Q1"]
)
def test_motion_battery_counters_and_band_power_are_left_out_by_name(other):
    channels = choose_channels(["left", other, "right"])
    assert (channels.names, channels.notes) == (("left", "right"), (f"Not read as EEG: {other}.",))


@pytest.mark.parametrize("unit", ["g", "m/s^2", "deg/s", "%", "kOhm", "uV^2/Hz", "dB"])
def test_a_unit_that_is_no_voltage_leaves_a_channel_out(unit):
    assert choose_channels(["", "", ""], units=["uV", unit, "counts"]).rows == [0, 2]


def test_the_counter_and_the_flag_are_found_and_a_large_family_is_counted():
    others = [f"{family}.{name}" for family in ("CQ", "EQ") for name in EPOC_CHANNELS]
    channels = choose_channels(["Counter", "Interpolate", *EPOC_CHANNELS, *others, "Battery"])
    assert (channels.counter, channels.filled_flag) == (0, 1)
    assert channels.notes == ("Not read as EEG: CQ.* (14), EQ.* (14), Battery.",)


@pytest.mark.parametrize("prefix", ["BrainVision RDA_", "amp1:", "RAW_", "Dev.2 - "])
def test_a_recorders_prefix_is_dropped_and_a_model_that_kept_it_still_fits(prefix):
    labels = [prefix + name for name in ("Fz", "T3", "Oz", "VEOG")]
    channels = choose_channels(labels)
    assert channels.names == ("Fz", "T7", "Oz")
    assert repr(prefix) in channels.notes[0]
    assert find_channels(labels[2::-1], channels.names) == [2, 1, 0]
    assert find_channels(labels[:2], labels) == [0, 1]


def test_a_prefix_stays_where_it_tells_two_heads_or_another_signal():
    heads = ("ann_Fz", "ann_Cz", "bo_Fz", "bo_Cz")
    assert choose_channels(heads).names == heads
    assert choose_channels(["Ch1", "Ch2", "CQ.Fz", "CQ.Cz"]).names == ("Ch1", "Ch2")


@pytest.mark.parametrize("spacer", ["-", "--1", ".", ""])
def test_a_bipolar_montage_is_read_without_its_spacers_and_repeats(spacer):
    channels = choose_channels(["FP1-F7", "F7-T7", spacer, "T8-P8", "P8-O2", "T8-P8", "ECG"])
    assert (channels.rows, channels.names) == ([0, 1, 3, 4], ("FP1-F7", "F7-T7", "T8-P8", "P8-O2"))
    assert "bipolar" in channels.notes[0]
