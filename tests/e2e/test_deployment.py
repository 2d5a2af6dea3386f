"""The files in deploy/, against a real Mosquitto and systemd's own checks."""

import re
import shutil
import signal
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
import trustme
import yaml

from tests.support.mosquitto import Mosquitto, Subscriber, write_passwords
from tests.support.service import FAST, WORKLOAD, Monitor, Process, refusal
from tests.support.waiting import free_port, wait_for

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
USERS = ("ann", "bob", "dashboard", "automation", "supervisor")
PASSWORDS = {user: f"{user}-hunter2" for user in USERS}
ASSIST = {"command": "override", "state": "assist"}


@pytest.fixture
def site(mosquitto_path, tmp_path):
    """The deployed broker, changed only in its folders and ports, with TLS turned on."""
    config, broker = tmp_path / "config", Mosquitto(mosquitto_path, tmp_path)
    shutil.copytree(DEPLOY / "mosquitto", config)
    broker.tls_port, broker.certs = free_port(), config / "certs"

    def moved_here(name):
        text = (config / name).read_text().replace("/mosquitto/", f"{tmp_path}/")
        text = text.replace("listener 1883", f"listener {broker.port} 127.0.0.1")
        return text.replace("listener 8883", f"listener {broker.tls_port} 127.0.0.1")

    for folder in (broker.certs, tmp_path / "data"):
        folder.mkdir(exist_ok=True)
    write_passwords(mosquitto_path, tmp_path / "data" / "passwords", PASSWORDS)
    authority = trustme.CA()
    authority.cert_pem.write_to_path(broker.certs / "ca.pem")
    for name, host in (("broker", "127.0.0.1"), ("ann", "ann.example")):
        issued = authority.issue_cert(host, common_name=name)
        issued.cert_chain_pems[0].write_to_path(broker.certs / f"{name}.pem")
        issued.private_key_pem.write_to_path(broker.certs / f"{name}.key")
    (config / "conf.d" / "tls.conf").write_text(moved_here("conf.d/tls.conf.example"))
    broker.configure(moved_here("mosquitto.conf"))
    with broker:
        yield broker


def client(site, user):
    return Subscriber(site.port, login=(user, PASSWORDS[user]))


def monitor(model, *flags, **how):
    return Monitor("--source", FAST, "--model", model, *flags, operator="ann", **how)


def test_each_user_reaches_only_what_the_acl_grants(site, model):
    with Subscriber(site.port) as anonymous:
        assert anonymous.refused
    flags = ("--mqtt", site.url, "--mqtt-username", "ann", "--allow-commands")
    with (
        client(site, "bob") as bob,
        client(site, "dashboard") as dashboard,
        client(site, "automation") as automation,
        client(site, "supervisor") as supervisor,
        monitor(model, *flags, env={"WORKLOAD_MQTT_PASSWORD": PASSWORDS["ann"]}) as run,
    ):
        dashboard.wait("signal")
        dashboard.wait("measures")
        for other in (bob, dashboard, automation):
            other.send("workload/ann/command", ASSIST)
            other.send("workload/ann/state", {"status": "forged"}, retain=True)
        supervisor.send("workload/ann/command", {"command": "marker", "label": "allowed"})
        automation.wait("event", type="marker", value="allowed")
        run.process.kill()
        dashboard.wait("state", status="offline")
    assert not dashboard.messages("state", status="forged")
    assert not dashboard.messages("state", override=True)
    assert not bob.received
    assert not automation.messages("signal")
    assert not automation.messages("measures")
    assert "hunter2" not in run.errors + "".join(run.lines)


def test_a_user_who_is_added_later_gets_in_after_the_manuals_signal(site, mosquitto_path, tmp_path):
    def is_let_in():
        with Subscriber(site.port, login=("desk-5", "hunter2")) as newcomer:
            return not newcomer.refused

    write_passwords(
        mosquitto_path, tmp_path / "data" / "passwords", PASSWORDS | {"desk-5": "hunter2"}
    )
    assert not is_let_in()
    (name,) = re.findall(r"exec mosquitto kill -(\w+) 1", (ROOT / "docs/deployment.md").read_text())
    site.send_signal(signal.Signals[f"SIG{name}"])
    wait_for(is_let_in, lambda: site.log)


def test_a_wrong_password_is_refused_at_the_start_and_never_shown(site, model, caplog):
    url = f"mqtt://ann:wrong-hunter2@127.0.0.1:{site.port}"
    message = refusal("--source", FAST, "--model", model, "--mqtt", url)
    assert "refused the login" in message
    assert "hunter2" not in message + caplog.text


def test_a_client_certificate_names_the_operator(site, model):
    flags = ("--mqtt", f"mqtts://127.0.0.1:{site.tls_port}", "--mqtt-ca", site.certs / "ca.pem")
    pair = ("--mqtt-cert", site.certs / "ann.pem", "--mqtt-key", site.certs / "ann.key")
    with client(site, "dashboard") as dashboard:
        with monitor(model, *flags) as without:
            without.says("may need a client certificate")
        assert not dashboard.received
        with monitor(model, *flags, *pair) as run:
            dashboard.wait("reading", operator="ann")
            assert run.stop() == 0
        dashboard.wait("state", status="offline")


def test_a_password_from_a_file_works_over_tls(site, model, tmp_path):
    tls = site.certs.parent / "conf.d" / "tls.conf"
    tls.write_text(re.sub(r"(?m)^(require_certificate|use_identity).*$", "", tls.read_text()))
    site.stop()
    site.start()
    (tmp_path / "password").write_text(PASSWORDS["ann"] + "\n")
    flags = ("--mqtt", f"mqtts://127.0.0.1:{site.tls_port}", "--mqtt-ca", site.certs / "ca.pem")
    login = ("--mqtt-username", "ann", "--mqtt-password-file", tmp_path / "password")
    trusting = ssl.create_default_context(cafile=site.certs / "ca.pem")
    with (
        Subscriber(
            site.tls_port, login=("dashboard", PASSWORDS["dashboard"]), tls=trusting
        ) as seen,
        monitor(model, *flags, *login),
    ):
        assert seen.wait("state", operator="ann")


def test_a_broker_that_is_not_trusted_is_refused(site, model):
    url = f"mqtts://127.0.0.1:{site.tls_port}"
    assert "not trusted" in refusal("--source", FAST, "--model", model, "--mqtt", url)


def test_the_compose_files_dashboard_starts_as_written(site):
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["dashboard"]
    here = {"mqtt://mosquitto:1883": site.url, "0.0.0.0:8765": "127.0.0.1:0"}
    assert here.keys() <= set(service["command"])
    secrets = {"DASHBOARD_PASSWORD": PASSWORDS["dashboard"], "DASHBOARD_TOKEN": "t" * 20}
    variables = {
        name: re.sub(r"\$\{(\w+).*\}", lambda found: secrets[found[1]], value)
        for name, value in service["environment"].items()
    }
    command = [*WORKLOAD, *(here.get(word, word) for word in service["command"])]
    with Process(command, env=variables) as dashboard:
        dashboard.until(lambda: "u'dashboard'" in site.log, "its login at the broker")
        assert dashboard.stop() == 0


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    lines = (DEPLOY / "Dockerfile").read_text().splitlines()
    copied = [name for line in lines if re.match(r"COPY [^-]", line) for name in line.split()[1:-1]]
    let_in = re.findall(r"(?m)^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text())
    assert sorted(copied) == sorted(let_in)
    assert [name for name in copied if not (ROOT / name).exists()] == []
    assert [line for line in lines if line.startswith("USER")] == ["USER 10001"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / "workload@desk-4.service"
    installed = str(Path(sys.executable).parent / "workload")
    text = (DEPLOY / "workload@.service").read_text()
    unit.write_text(text.replace("/opt/workload/bin/workload", installed))
    verify = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verify.returncode, verify.stderr) == (0, "")
    # On its scale of 0 to 100, a unit with no protection scores 96.
    security = ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]
    exposure = subprocess.run(security, capture_output=True, text=True)
    assert exposure.returncode == 0, exposure.stdout + exposure.stderr
