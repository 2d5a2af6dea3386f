"""A stand-in for Emotiv's Cortex service: TLS WebSocket JSON-RPC on a free loopback port.

It follows emotiv.gitbook.io/cortex-api and refuses steps that come out of order.
"""

import json
import logging
import ssl
import threading
import time

import trustme
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from models.channels import EPOC_CHANNELS

CLIENT_ID, SECRET = "test-client", "test-secret-0123456789"
EEG_COLUMNS = ["COUNTER", "INTERPOLATED", *EPOC_CHANNELS, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"]
DEV_COLUMNS = ["Battery", "Signal", [*EPOC_CHANNELS, "OVERALL"], "BatteryPercent"]


class Refusal(Exception):
    pass


class CortexServer:
    def __init__(self, folder):
        self.headsets = {"EPOCX-1A2B": "connected"}
        self.found_by_scan = {}
        self.sfreq = 128
        self.approved = True
        self.approval_warning = 9  # what the user does in the Launcher; None for nothing
        self.connect_warning = 104
        self.errors = {}  # method: the code that it fails with
        self.results = {}  # method: a result to give in place of the right one
        self.eeg_failure = None
        self.token_error = -32015
        self.quota = 0  # sessions on this computer
        self.licence_sessions = 1000
        self.tokens = []  # those still valid
        self.requests = []
        self.session = None
        self._serial = self._n_sent = 0
        self._start_time = None
        self._socket = None

        authority = trustme.CA()
        self.ca_path = folder / "rootCA.pem"
        authority.cert_pem.write_to_path(self.ca_path)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(context)
        quiet = logging.Logger("cortex-server", level=logging.CRITICAL)
        self._server = serve(self._serve, "127.0.0.1", 0, ssl=context, logger=quiet)
        self.url = f"wss://127.0.0.1:{self._server.socket.getsockname()[1]}"
        self._thread = threading.Thread(target=self._server.serve_forever, daemon=True)
        self._thread.start()

    def spec(self, headset="", wait=10):
        return f"cortex:{headset}?url={self.url}&ca={self.ca_path}&wait={wait}"

    @property
    def methods(self):
        return [method for method, _ in self.requests]

    def wait_for(self, method, times=1, timeout=30):
        deadline = time.monotonic() + timeout
        while self.methods.count(method) < times:
            assert time.monotonic() < deadline, f"no {method} among {self.methods}"
            time.sleep(0.02)

    def send(self, message):
        self._socket.send(json.dumps(message) if isinstance(message, dict) else message)

    def ping(self):
        return self._socket.ping().wait(30)

    def send_eeg(self, samples, interpolated=0, marks=None):
        """`marks` gives, by a sample's number, its MARKER_HARDWARE and its MARKERS."""
        self._start_time = self._start_time or time.time()
        for values in samples.T.tolist():
            row = [self._n_sent % self.sfreq, interpolated, *values, 0]
            row += (marks or {}).get(self._n_sent, (0, []))
            stamp = round(self._start_time + self._n_sent / self.sfreq, 4)
            self.send({"eeg": row, "sid": self.session, "time": stamp})
            self._n_sent += 1

    def skip(self, n_samples):
        self._n_sent += n_samples

    def send_contact(self, **grades):
        nested = [*(grades.get(name, 4) for name in EPOC_CHANNELS), 0]
        self.send({"dev": [4, 1.0, nested, 90], "sid": self.session, "time": time.time()})

    def warn(self, code, message=""):
        self.send({"jsonrpc": "2.0", "warning": {"code": code, "message": message}})

    def hang_up(self):
        self._socket.close()

    def close(self):
        self._server.shutdown()
        self._thread.join()

    def _serve(self, socket):
        self._socket = socket
        try:
            for text in socket:
                request = json.loads(text)
                method, params = request["method"], request["params"]
                self._then = None
                try:
                    if method in self.errors:
                        raise Refusal(self.errors[method])
                    result = getattr(self, f"_{method}")(**params)
                    reply = {"result": self.results.get(method, result)}
                except Refusal as refusal:
                    reply = {"error": {"code": refusal.args[0], "message": f"Refused: {params}"}}
                self.send({"jsonrpc": "2.0", "id": request["id"], **reply})
                if self._then is not None:
                    self.warn(self._then)
                self.requests.append((method, params))
        except ConnectionClosed:
            pass

    def _require(self, condition, code):
        if not condition:
            raise Refusal(code)

    def _next(self, kind):
        self._serial += 1
        return f"test-{kind}-{self._serial}"

    def _hasAccessRight(self, clientId, clientSecret):
        self._require((clientId, clientSecret) == (CLIENT_ID, SECRET), -32021)
        return {"accessGranted": self.approved, "message": ""}

    def _requestAccess(self, **credentials):
        result = self._hasAccessRight(**credentials)
        self.approved, self._then = self.approval_warning == 9, self.approval_warning
        return result

    def _authorize(self, debit=0, license=None, **credentials):
        self._require(self._hasAccessRight(**credentials)["accessGranted"], -32102)
        self._require(debit <= self.licence_sessions, -32019)
        self.licence_sessions -= debit
        self.quota += debit
        self.tokens.append(self._next("token"))
        return {"cortexToken": self.tokens[-1]}

    def _generateNewToken(self, cortexToken, **credentials):
        self._require(cortexToken in self.tokens, -32014)
        self.tokens.clear()
        return self._authorize(**credentials)

    def _describe(self, headset):
        status = self.headsets[headset]
        rate = self.sfreq if status == "connected" else 0
        return {"id": headset, "status": status, "settings": {"eegRate": rate, "eegRes": 16}}

    def _queryHeadsets(self):
        return [self._describe(headset) for headset in self.headsets]

    def _controlDevice(self, command, headset=None, mappings=None):
        if command == "refresh":
            self.headsets, self._then = self.found_by_scan | self.headsets, 142
        else:
            self._require(headset in self.headsets, -32004)
            self._then = 100 if "FLEX" in headset and not mappings else self.connect_warning
            if self._then == 104:
                self.headsets[headset] = "connected"
        return {"command": command, "message": ""}

    def _createSession(self, cortexToken, headset, status):
        self._require(cortexToken in self.tokens, self.token_error)
        self._require(self.headsets.get(headset) == "connected", -32004)
        self._require(status == "active" and self.quota > 0, -32019)
        self.quota -= 1
        self.session, self._start_time, self._n_sent = self._next("session"), None, 0
        return {"id": self.session, "status": "activated", "headset": self._describe(headset)}

    def _subscribe(self, cortexToken, session, streams):
        self._require(cortexToken in self.tokens, -32015)
        self._require(session == self.session, -32005)
        refused = ["eeg"] if self.eeg_failure else []
        columns = {"eeg": EEG_COLUMNS, "dev": DEV_COLUMNS}
        return {
            "success": [
                {"streamName": name, "cols": columns[name], "sid": session}
                for name in streams
                if name not in refused
            ],
            "failure": [
                {"streamName": name, "code": self.eeg_failure, "message": "Unavailable."}
                for name in refused
            ],
        }

    def _updateSession(self, cortexToken, session, status):
        self._require(cortexToken in self.tokens, -32015)
        self._require(session == self.session and status == "close", -32005)
        self.session = None
        return {"id": session, "status": "closed"}
