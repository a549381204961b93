"""A call in the real Firefox, which reaches nothing but a server of ours on the loopback."""

import json
import shutil
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode

from sandbox import Recorder, end, wait_until
from sound import RATE

PROGRAM = shutil.which("firefox-esr") or "firefox"
PAGE = Path(__file__).with_name("call.html")
CALL_PREFS = {
    "media.navigator.permission.disabled": True,
    "media.devices.unfocused.enabled": True,
    "media.autoplay.default": 0,
    "media.cubeb.force_sample_rate": RATE,
}
QUIET_PREFS = {
    "app.normandy.enabled": False,
    "app.update.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.newtab.preload": False,
    "browser.preonboarding.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.safebrowsing.provider.google4.updateURL": "",
    "browser.safebrowsing.provider.google5.updateURL": "",
    "browser.safebrowsing.provider.mozilla.updateURL": "",
    "browser.startup.homepage_override.mstone": "ignore",
    "browser.topsites.contile.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.usage.uploadEnabled": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "dom.push.connection.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}


def proxy_prefs(port):
    """Whatever a later Firefox adds goes to our server, which refuses it."""
    prefs = {"network.proxy.type": 1, "network.proxy.failover_direct": False, "network.proxy.allow_bypass": False}
    for scheme in ("http", "ssl"):
        prefs |= {f"network.proxy.{scheme}": "127.0.0.1", f"network.proxy.{scheme}_port": port}
    return prefs


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(PAGE.read_bytes() if self.path.startswith("/?") else None)

    def do_POST(self):
        if self.path != "/samples":
            return self.answer(None)
        with self.server.recording.open("ab") as file:
            file.write(self.rfile.read(int(self.headers["Content-Length"])))
        return self.answer(b"")

    def answer(self, body):
        self.send_response(HTTPStatus.NOT_FOUND if body is None else HTTPStatus.OK)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(body or b"")

    def log_request(self, *_outcome):
        """Only errors are printed."""


class Call(Recorder):
    """The samples that the page gets, from the default source or the one with that description."""

    def __init__(self, sandbox, source=""):
        self.sandbox, self.rate, self.channels, self.start = sandbox, RATE, 1, 0
        profile = sandbox.path / f"firefox-{next(sandbox.serial)}"
        profile.mkdir()
        self.path = profile / "samples"
        self.path.touch()

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.server.recording = self.path
        threading.Thread(target=self.server.serve_forever, args=[0.05], daemon=True).start()
        port = self.server.server_port

        prefs = CALL_PREFS | QUIET_PREFS | proxy_prefs(port)
        lines = (f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in prefs.items())
        (profile / "user.js").write_text("".join(lines))
        url = f"http://127.0.0.1:{port}/?{urlencode({'source': source})}"
        env = sandbox.env | {"MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1", "MOZ_CRASHREPORTER_DISABLE": "1"}
        self.process = sandbox.spawn(PROGRAM, "--headless", "--no-remote", "--profile", profile, url, env=env)

    def __enter__(self):
        wait_until(self.position, self.process.log.read_text, timeout_s=60)
        return self

    def __exit__(self, *_error):
        end(self.process)
        self.server.shutdown()
        self.server.server_close()
