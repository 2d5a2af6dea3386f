from tests.support.lsl import open_inlet
from tests.support.service import FAST, Monitor
from tests.support.waiting import wait_for


def markers_until(inlet, prefix):
    markers = []

    def has_come():
        markers.extend(text for (text,) in inlet.pull_chunk()[0])
        return any(text.startswith(prefix) for text in markers)

    wait_for(has_come, lambda: markers)
    return markers


def test_late_listeners_to_the_events_learn_the_state():
    with Monitor("--source", FAST, "--no-model") as run:
        run.next("no_model", 3)  # the last change is past
        first = open_inlet(f"Workload-{run.operator}-Events")
        assert markers_until(first, "automation:")[:3] == [
            "status:no_model",
            "level:",
            "automation:unknown",
        ]
        second = open_inlet(f"Workload-{run.operator}-Events")
        assert set(markers_until(second, "state:")) == {"state:no_model,,unknown"}
