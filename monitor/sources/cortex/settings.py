"""The address, certificate and credentials for Emotiv's Cortex service."""

import json
import os
import ssl
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from calibration.recording.textfile import read_text
from models.errors import WorkloadError
from models.files import expanded

_ID, _SECRET, _LICENSE = "EMOTIV_CLIENT_ID", "EMOTIV_CLIENT_SECRET", "EMOTIV_LICENSE"


@dataclass(frozen=True)
class Credentials:
    client_id: str = field(repr=False)
    secret: str = field(repr=False)
    license: str = field(repr=False)

    def parameters(self) -> dict[str, str]:
        return {"clientId": self.client_id, "clientSecret": self.secret}


def load_credentials(path: str | None) -> Credentials:
    """From a file of NAME=VALUE lines if one is given, and for the rest from the environment."""
    values = {name: os.environ.get(name, "").strip() for name in (_ID, _SECRET, _LICENSE)}
    if path is not None:
        # With a code page given, no message about the file's encoding quotes one of its lines.
        for line in read_text(expanded(path), "latin-1").splitlines():
            name, _, value = line.partition("=")
            values[name.strip().upper()] = value.strip().strip("\"'")
    missing = [name for name in (_ID, _SECRET) if not values[name]]
    if missing:
        where = "the environment" if path is None else f"the environment or in {path}"
        raise WorkloadError(
            f"Cortex needs {' and '.join(missing)} in {where}. Register an application in your "
            "account at emotiv.com to get them, with access to raw EEG."
        )
    return Credentials(values[_ID], values[_SECRET], values[_LICENSE])


def check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        usable = parts.scheme == "wss" and bool(parts.hostname) and parts.port != 0
        usable = usable and "@" not in parts.netloc
    except ValueError:
        usable = False
    if not usable:
        raise WorkloadError(
            "The Cortex address must look like wss://localhost:6868. "
            "Only wss is taken, since the client secret travels over it."
        )


def tls_context(ca_path: str | None) -> ssl.SSLContext:
    """Trusts the given authority alone, or else those of the system, where Emotiv installs its."""
    try:
        ca_file = None if ca_path is None else expanded(ca_path)
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise WorkloadError(
            f"{ca_path} is not a readable certificate. Give the path of Emotiv's rootCA.pem."
        ) from None
    # Emotiv's authority has no keyUsage extension, which Python demands from 3.13 on.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def load_mappings(path: str) -> dict[str, str]:
    """Where each wire of an EPOC Flex sits on the head, from a JSON file."""
    try:
        mappings = json.loads(read_text(expanded(path)))
    except (ValueError, RecursionError):
        mappings = None
    is_table = isinstance(mappings, dict) and all(isinstance(v, str) for v in mappings.values())
    if not is_table or not {"CMS", "DRL"} <= set(mappings):
        raise WorkloadError(
            f"{path} does not say where a Flex's wires sit. Write it as JSON, with both "
            'references: {"CMS": "TP9", "DRL": "TP10", "LA": "Fp1", "LB": "F3"}.'
        )
    return dict(mappings)
