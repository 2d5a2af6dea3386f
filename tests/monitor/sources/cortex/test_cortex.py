"""The Cortex source against a local TLS server that follows Emotiv's published protocol."""

import logging
import socket
import ssl
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import trustme

from calibration.recording import ReadOptions
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from monitor import lsl
from monitor.acquisition import Connected, Gap, Lost, Notice
from monitor.sources import SourceOptions, make_source
from monitor.sources.base import SeveralDevices
from monitor.sources.cortex import source as cortex
from monitor.sources.cortex.settings import load_credentials, tls_context
from monitor.sources.discovery import survey
from tests.monitor.sources.cortex.service import CLIENT_ID, SECRET, CortexServer
from tests.support.acquiring import listening

EEG = Simulator().generate(256, 0.5).astype("float32")


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("EMOTIV_CLIENT_ID", CLIENT_ID)
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", SECRET)
    monkeypatch.delenv("EMOTIV_LICENSE", raising=False)
    server = CortexServer(tmp_path)
    yield server
    server.close()


def refusal(spec):
    with pytest.raises(WorkloadError) as error:
        make_source(spec).open()
    return str(error.value)


def test_the_whole_handshake_from_a_new_application_and_a_headset_not_yet_seen(server):
    server.approved, server.sfreq = False, 256
    server.headsets, server.found_by_scan = {}, {"EPOCX-1A2B": "discovered"}
    with listening(server.spec()) as listener:
        server.send_eeg(EEG)
        np.testing.assert_array_equal(listener.until_samples(256), EEG)
    server.wait_for("updateSession")
    assert (listener.info.ch_names, listener.info.sfreq) == (EPOC_CHANNELS, 256)
    assert abs(listener.timestamps[0] - lsl.clock()) < 30
    assert not listener.of(Gap)
    steps = [params.get("command", method) for method, params in server.requests]
    assert [step for step in steps if step != "queryHeadsets"] == [
        "hasAccessRight", "requestAccess", "authorize", "refresh", "connect", "createSession",
        "subscribe", "updateSession",
    ]  # fmt: skip
    assert server.session is None


def test_no_scan_disturbs_a_headset_that_is_already_connected(server):
    with listening(server.spec()):
        assert "controlDevice" not in server.methods


def test_contact_quality_is_read_from_the_nested_column(server, monkeypatch):
    monkeypatch.setattr(cortex, "CONTACT_NOTE_SECONDS", 0)
    with listening(server.spec()) as listener:
        server.send_contact(T7=0, O2=1, F3=2)
        server.send_eeg(EEG[:, :128])
        assert "at T7, O2." in listener.until(Notice, "poor contact").text
        server.send_contact(F3=1)  # 2, as it was, is fair
        server.send_eeg(EEG[:, 128:192])
        listener.until(Notice, "poor contact at F3.")
        server.send_contact()
        server.send_eeg(EEG[:, 192:])
        listener.until(Notice, "contact at every sensor")


def test_dropped_unreadable_and_interpolated_samples_count_as_lost(server):
    with listening(server.spec()) as listener:
        server.send_eeg(EEG[:, :100])
        server.skip(20)
        server.send_eeg(EEG[:, 100:200])
        for nonsense in ("{", "[]", {"eeg": [1], "sid": server.session}, {"warning": 7}):
            server.send(nonsense)
        server.skip(1)
        server.send_eeg(EEG[:, 200:254])
        server.send_eeg(EEG[:, 254:], interpolated=1)
        np.testing.assert_array_equal(np.delete(listener.until_samples(257), 200, axis=1), EEG)
    assert (listener.places_of(Gap), listener.filled) == ([100], [200, 255, 256])
    assert listener.acquisition.dropped_samples == 23


def test_pings_are_answered_and_a_message_may_come_in_fragments(server):
    with listening(server.spec()) as listener:
        assert server.ping()
        server.send(['{"warning": {"co', 'de": 1, "message": ""}}'])
        listener.until(Lost, "ended the session")


def test_every_one_of_many_connections_succeeds(server):
    source = make_source(server.spec())
    assert all(len(source.headsets()) == 1 for _ in range(60))


def test_the_token_is_renewed_while_samples_flow(server, monkeypatch):
    monkeypatch.setattr(cortex, "RENEW_TOKEN_AFTER", 0.0)
    with listening(server.spec()) as listener:
        monkeypatch.setattr(cortex, "RENEW_TOKEN_AFTER", 3600.0)
        server.send_eeg(EEG[:, :128])
        server.wait_for("generateNewToken")
        server.send_eeg(EEG[:, 128:])
        np.testing.assert_array_equal(listener.until_samples(256), EEG)
    server.wait_for("updateSession")
    assert server.session is None  # which only the newest token could close
    assert server.methods.count("authorize") == 1


def test_a_failed_renewal_is_told_and_the_samples_go_on(server, monkeypatch):
    monkeypatch.setattr(cortex, "RENEW_TOKEN_AFTER", 0.0)
    server.errors["generateNewToken"] = -32003
    with listening(server.spec()) as listener:
        server.wait_for("generateNewToken")
        server.send_eeg(EEG)
        listener.until_samples(256)
    (notice,) = [notice.text for notice in listener.of(Notice) if "internet" in notice.text]
    assert "test-token" not in notice


@pytest.mark.parametrize("fault", ["hang up", "session closed", "headset timed out", "silence"])
def test_it_connects_again_to_the_same_headset_even_with_an_expired_token(
    server, monkeypatch, fault
):
    with listening(server.spec()) as listener:
        server.send_eeg(EEG)
        listener.until_samples(256)
        server.headsets["EPOCX-OTHER"], server.sfreq = "connected", 256
        server.tokens.clear()
        if fault == "hang up":
            server.hang_up()
        elif fault == "session closed":
            server.warn(1, {"behavior": "", "sessionId": server.session})
        elif fault == "headset timed out":
            server.warn(103, {"behavior": "", "headsetId": "EPOCX-1A2B"})
        else:
            monkeypatch.setattr(cortex, "GIVE_UP_AFTER", 0.0)
        listener.until(Lost)
        monkeypatch.setattr(cortex, "GIVE_UP_AFTER", 60.0)
        server.wait_for("subscribe", times=2)
        server.send_eeg(EEG)
        info = listener.until(Connected).info
        np.testing.assert_array_equal(listener.until_samples(512)[:, 256:], EEG)
    assert (info.name, info.sfreq) == ("EPOCX-1A2B", 256)


@pytest.mark.parametrize("code", [-32034, -32109, -32130, -32135, -32170])
def test_a_token_that_cortex_no_longer_takes_is_replaced(server, code):
    with closing(make_source(server.spec())) as source:
        source.open()
        source.close()
        server.token_error, server.tokens = code, []
        assert source.open().name == "EPOCX-1A2B"


def test_it_connects_again_without_the_internet(server):
    with closing(make_source(server.spec())) as source:
        for _ in range(5):
            assert source.open().name == "EPOCX-1A2B"
            source.close()
            server.errors["authorize"] = -32003


def test_a_licences_last_sessions_are_used_and_then_it_is_not_asked_again_at_once(server):
    server.licence_sessions = 1
    with listening(server.spec()) as listener:
        server.hang_up()
        listener.until(Lost, "no sessions left")
        server.wait_for("hasAccessRight", times=2)
        n_tries, told_at = server.methods.count("hasAccessRight"), time.monotonic()
        server.wait_for("hasAccessRight", times=n_tries + 1)
    assert time.monotonic() - told_at > 0.6


def test_a_flex_is_connected_with_its_mappings_and_asks_for_them_at_once(server, tmp_path):
    server.headsets, file = {"EPOCFLEX-7": "discovered"}, tmp_path / "flex.json"
    assert "mappings=flex.json" in refusal(server.spec())
    file.write_text('{"LA": "Fp1"}')
    assert "both references" in refusal(f"{server.spec()}&mappings={file}")
    file.write_text('{"CMS": "TP9", "DRL": "TP10", "LA": "Fp1"}')
    with listening(f"{server.spec()}&mappings={file}"):
        assert dict(server.requests)["controlDevice"]["mappings"]["LA"] == "Fp1"


@pytest.mark.parametrize(("warning", "mend"), [(100, "Launcher"), (101, "charge"), (102, "charge")])
def test_a_failure_to_connect_is_told_without_waiting(server, warning, mend):
    server.headsets, server.connect_warning = {"EPOCX-1A2B": "discovered"}, warning
    assert mend in refusal(server.spec(wait=3600))


def test_the_list_of_devices_scans_for_bluetooth_headsets(server):
    server.headsets, server.found_by_scan = {}, {"INSIGHT-9": "discovered"}
    found = survey(SourceOptions(cortex_url=server.url, cortex_ca=str(server.ca_path)))
    assert [each.source for each in found.headsets] == ["cortex:INSIGHT-9"]


def test_warnings_about_other_sessions_and_headsets_are_not_ours(server):
    with listening(server.spec()) as listener:
        server.warn(0, {"sessionId": "another"})
        server.warn(103, {"headsetId": "another"})
        server.send_eeg(EEG)
        listener.until_samples(256)
    assert server.methods.count("createSession") == 1


@pytest.mark.parametrize(
    ("method", "code", "words"),
    [
        ("authorize", -32002, "cannot find the licence"),
        ("authorize", -32003, "internet"),
        ("authorize", -32027, "does not cover this application"),
        ("authorize", -32102, "Approve it in EMOTIV Launcher"),
        ("hasAccessRight", -32021, "EMOTIV_CLIENT_SECRET"),
        ("hasAccessRight", -32033, "Log in"),
        ("createSession", -32004, "Switch it on"),
        ("createSession", -32014, "token"),
        ("createSession", -32015, "token"),
        ("createSession", -32019, "no sessions left"),
        ("subscribe", -32999, "Cortex refused subscribe"),
    ],
)
def test_each_error_has_a_plain_message_and_no_secret_leaks(server, caplog, method, code, words):
    caplog.set_level(logging.DEBUG)
    server.errors[method] = code
    message = refusal(server.spec())
    assert words in message
    assert str(code) in message
    for secret in (SECRET, "test-token"):
        assert secret not in message + caplog.text


def test_eeg_refused_inside_a_normal_result_names_the_licence_and_closes_the_session(server):
    server.eeg_failure = -32016
    assert "licence does not cover raw EEG" in refusal(server.spec())
    assert server.session is None


@pytest.mark.parametrize(("warning", "words"), [(10, "was refused"), (None, "not been approved")])
def test_an_application_that_the_user_does_not_approve(server, warning, words):
    server.approved, server.approval_warning = False, warning
    assert words in refusal(server.spec(wait=2))


def test_a_headset_that_is_not_there(server):
    assert "no headset EPOCX-FFFF. Found: EPOCX-1A2B" in refusal(server.spec("EPOCX-FFFF", wait=1))


def test_several_headsets_are_listed_and_each_listed_source_opens_its_own(server):
    server.found_by_scan = {"INSIGHT-9": "discovered"}
    server.headsets = {"EPOCX-1A2B": "discovered"}
    with pytest.raises(SeveralDevices) as error:
        make_source(server.spec()).open()
    assert "createSession" not in server.methods
    with listening(error.value.devices[0].source) as listener:
        assert listener.info.name == "INSIGHT-9"


def test_an_answer_of_another_shape_is_a_message_and_not_a_crash(server):
    server.results["createSession"] = ["surprise"]
    assert "does not describe" in refusal(server.spec())


def test_credentials_come_from_a_file_or_are_asked_for_by_name(server, monkeypatch, tmp_path):
    monkeypatch.delenv("EMOTIV_CLIENT_SECRET")
    assert "needs EMOTIV_CLIENT_SECRET" in refusal(server.spec())
    file = tmp_path / "emotiv.env"
    file.write_text(f'# mine\r\nEMOTIV_CLIENT_SECRET = "{SECRET}"\r\nEMOTIV_LICENSE=L-1', "utf-16")
    with listening(f"{server.spec()}&credentials={file}"):
        assert dict(server.requests)["authorize"]["license"] == "L-1"
    settings = {"cortex_url": server.url, "cortex_ca": str(server.ca_path)}
    with listening("cortex", cortex_credentials=str(file), **settings) as listener:
        assert listener.info.name == "EPOCX-1A2B"


def test_a_credentials_file_in_a_legacy_code_page_is_never_quoted(tmp_path, caplog, capsys):
    file = tmp_path / "emotiv.env"
    file.write_bytes(f"EMOTIV_CLIENT_ID=a\nEMOTIV_CLIENT_SECRET={SECRET}ключ\n".encode("cp1251"))
    credentials = load_credentials(str(file))
    assert credentials.secret.startswith(SECRET)
    assert SECRET not in caplog.text + capsys.readouterr().err + repr(credentials)


def test_a_server_that_our_authority_did_not_sign_hears_nothing(server, tmp_path):
    other = tmp_path / "other.pem"
    trustme.CA().cert_pem.write_to_path(other)
    assert "is not trusted" in refusal(f"cortex?url={server.url}&ca={other}")
    assert "is not trusted" in refusal(f"cortex?url={server.url}")
    assert "not a readable certificate" in refusal(f"cortex?url={server.url}&ca={tmp_path / 'no'}")
    assert server.requests == []
    context = tls_context(str(server.ca_path))
    assert (context.verify_mode, context.check_hostname) == (ssl.CERT_REQUIRED, True)


def test_plain_websockets_are_refused_before_any_contact(server):
    with pytest.raises(WorkloadError, match="Only wss"):
        make_source("cortex", SourceOptions(cortex_url=server.url.replace("wss", "ws")))


def test_a_launcher_that_is_not_running(server):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        message = refusal(f"cortex?url=wss://127.0.0.1:{reserved.getsockname()[1]}")
    assert "Start EMOTIV Launcher" in message


def test_hardware_triggers_and_marker_objects_are_on_their_samples(server):
    start, stop = ({"value": 22, "label": "hard", "isStop": flag} for flag in (False, True))
    marks = {20: (1, []), 130: (0, [start, {"value": "", "label": "go"}]), 200: (0, [stop])}
    with listening(server.spec(), read=ReadOptions(triggers=True)) as listener:
        server.send_eeg(EEG, marks=marks)
        np.testing.assert_array_equal(listener.until_samples(256), EEG)
    assert listener.markers == [
        (20, "1", "marker"), (130, "22", "marker"), (130, "go", "marker"), (200, "end", "end"),
    ]  # fmt: skip


def test_the_headsets_grades_and_battery_last_while_they_keep_coming(server, monkeypatch):
    with listening(server.spec()) as listener:
        assert listener.acquisition.headset is None
        server.send_contact(T7=0, F3=2)
        server.send_eeg(EEG)
        listener.until_samples(256)
        status = listener.acquisition.source.headset
        assert (status.grades(["t7", "F3", "O1", "Cz"]), status.battery) == ([0, 2, 4, None], 90)
        monkeypatch.setattr(cortex, "STALE_SECONDS", 0)
        assert listener.acquisition.source.headset is None


def test_a_step_of_the_systems_time_is_no_jump(server, monkeypatch):
    with listening(server.spec()) as listener:
        server.send_eeg(EEG[:, :128])
        listener.until_samples(128)
        stepped = SimpleNamespace(time=lambda: time.time() + 30)
        monkeypatch.setattr("monitor.lsl.times.time", stepped)
        server.send_eeg(EEG[:, 128:])
        listener.until_samples(256)
    assert not listener.of(Gap)
    np.testing.assert_allclose(np.diff(listener.timestamps), 1 / 128, atol=1e-3)


@pytest.mark.parametrize(("code", "cause"), [(112, "Bluetooth Low Energy"), (113, "motion data")])
def test_a_warning_of_why_the_headset_cannot_connect_is_passed_on(server, code, cause):
    server.headsets, server.connect_warning = {"EPOCX-1A2B": "discovered"}, code
    message = refusal(server.spec("EPOCX-1A2B", wait=60))
    assert cause in message
    assert "charge" not in message


def test_a_full_disk_is_named_at_once_and_when_the_session_ends(server):
    with listening(server.spec()) as listener:
        server.warn(20)
        server.send_eeg(EEG)
        listener.until(Notice, "disk")
        server.warn(1)
        assert "Free some space" in listener.until(Lost, "ended the session").reason
