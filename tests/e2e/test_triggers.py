"""Triggers and the headset's status, from an LSL outlet to a monitor's recording and messages."""

import numpy as np
import pytest

from calibration import ReadOptions, open_recording, report_study
from models.channels import EPOC_CHANNELS
from tests.calibration.readers.triggers.connectors import changes_only, held
from tests.support.lsl import Outlet
from tests.support.mosquitto import Subscriber
from tests.support.recordings import noise
from tests.support.service import Monitor

CODES = {40: 11, 400: 7, 780: 12}


@pytest.mark.parametrize("flags", [(), ("--triggers", "--trial-markers", "7")])
def test_triggers_are_always_recorded_and_are_conditions_only_by_the_flag(
    tmp_path, no_figures, flags
):
    samples = np.vstack([noise(14, 1152), changes_only(held(2, CODES, 1152))])
    run_folder = tmp_path / "run"
    with (
        Outlet([*EPOC_CHANNELS, "triggerStream"], units="uV") as eeg,
        Monitor("--source", eeg.spec, "--no-model", "--record", run_folder, *flags) as run,
    ):
        eeg.wait_for_consumer()
        eeg.stream(samples, speed=16)
        run.until(lambda: any(one["elapsed"] >= 9 for one in run.readings()), "the last samples")
        assert run.stop() == 0
    markers = open_recording(run_folder).markers
    assert {round(m.onset * 128): int(m.label) for m in markers} == CODES

    def conditions(**options):
        return report_study(run_folder, tmp_path / "out", baseline_seconds=0, **options).conditions

    if flags:
        assert conditions() == ["11", "12"]
    else:
        assert conditions() == ["all"]
        assert conditions(options=ReadOptions(triggers=True)) == ["11", "7", "12"]


def test_a_replayed_emotiv_file_publishes_its_contact_and_battery(shared_data, broker):
    source = f"file:{shared_data / 'field' / 'emotivpro-intervals.edf'}"
    with (
        Subscriber(broker.port) as client,
        Monitor("--source", source, "--no-model", "--mqtt", broker.url),
    ):
        client.wait("signal", battery=77, contact=[4] * 14)
