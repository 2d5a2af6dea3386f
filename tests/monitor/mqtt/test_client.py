import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from models.errors import WorkloadError
from monitor.mqtt.client import broker_from_url


@pytest.mark.parametrize(
    ("url", "shown", "login"),
    [
        ("mqtt://broker", "mqtt://broker:1883", (None, None)),
        ("MQTTS://broker/", "mqtts://broker:8883", (None, None)),
        ("mqtt://[::1]:99", "mqtt://[::1]:99", (None, None)),
        ("mqtt://ann:s%40cret@broker:1", "mqtt://broker:1", ("ann", "s@cret")),
        ("mqtt://ann:s/c#r@t@broker:1", "mqtt://broker:1", ("ann", "s/c#r@t")),
    ],
)
def test_a_url_is_shown_without_its_login(url, shown, login):
    broker = broker_from_url(url)
    assert (broker.url, (broker.username, broker.password)) == (shown, login)
    assert "password" not in repr(broker)


@pytest.mark.parametrize(
    "url",
    [
        "ann:hunter2@broker",
        "http://ann:hunter2@broker:80",
        "mqtt://ann:hunter2",
        "mqtt://ann:hunter2@",
        "mqtt://ann:hunter2@broker:99999",
        "mqtt://ann:hunter2@bro..ker",
    ],
)
def test_a_bad_url_is_refused_without_repeating_it(url):
    with pytest.raises(WorkloadError, match="mqtt://HOST:PORT") as refusal:
        broker_from_url(url)
    assert "hunter2" not in str(refusal.value)


def test_settings_that_cannot_work_are_named(tmp_path):
    junk = tmp_path / "junk.pem"
    junk.write_text("not a certificate")
    for url, settings, cause in [
        ("mqtt://broker", {"password": "p"}, "no user name"),
        ("mqtt://broker", {"ca": junk}, "not encrypted"),
        ("mqtts://broker", {"ca": junk}, "junk.pem as --mqtt-ca"),
        ("mqtts://broker", {"cert": tmp_path / "absent.pem"}, "absent.pem"),
        ("mqtts://broker", {"key": junk}, "Add --mqtt-cert"),
    ]:
        with pytest.raises(WorkloadError, match=cause):
            broker_from_url(url, **settings)


def certificate(name, key, extension):
    """Issued by `ca`, with the one extension that `openssl req -x509` and `x509 -req` need."""
    subject, issuer = (x509.Name.from_rfc4514_string(f"CN={each}") for each in (name, "ca"))
    now, day = datetime.now(UTC), timedelta(days=1)
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), 1, now - day, now + day)
    signed = builder.add_extension(extension, critical=False).sign(key, hashes.SHA256())
    return signed.public_bytes(Encoding.PEM)


def test_a_ca_without_key_usage_is_trusted_under_the_defaults_of_python_3_13(tmp_path, monkeypatch):
    key, usual = ec.generate_private_key(ec.SECP256R1()), ssl.create_default_context
    ca, own = tmp_path / "ca.pem", tmp_path / "server.pem"
    ca.write_bytes(certificate("ca", key, x509.BasicConstraints(True, None)))
    name = x509.SubjectAlternativeName([x509.DNSName("broker")])
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    own.write_bytes(certificate("broker", key, name) + secret)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(own)

    def strict(**arguments):
        context = usual(**arguments)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def shake_hands(context):
        up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
        client = context.wrap_bio(down, up, server_hostname="broker")
        for side in (client, server.wrap_bio(up, down, server_side=True)):
            with suppress(ssl.SSLWantReadError):
                side.do_handshake()
        client.do_handshake()

    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(strict(cafile=ca))
    monkeypatch.setattr(ssl, "create_default_context", strict)
    shake_hands(broker_from_url("mqtts://broker", ca=ca).tls)
