"""The real collector, started from a configuration."""

import contextlib
import json
import pathlib
import re
import signal
import socket
import ssl

from .api import Api
from .process import Process, program


def _api_for(settings):
    token = tls = None
    if "token-file" in settings:
        token = pathlib.Path(settings["token-file"]).read_text().strip()
    if "tls" in settings:
        tls = ssl.create_default_context(cafile=settings["tls"]["cert-file"])
        tls.check_hostname = False
    return Api(settings.get("listen", "127.0.0.1:8179"), token, tls)


class Seamd(Process):
    """Made by Lab.seamd(). Unless it was killed, the test fails if it does not exit with 0."""

    def __init__(self, config, log_path, env=None):
        self.config_path = log_path.with_suffix(".yaml")
        self.write_config(config)
        self.api = _api_for(config.get("api", {}))
        self._exit_is_checked = True
        super().__init__([program("seamd"), "-c", self.config_path], log_path, env)

    def wait_started(self):
        """Waits until the API answers, by which time the ports are up."""
        def answers():
            with contextlib.suppress(ConnectionError, FileNotFoundError, socket.timeout):
                return self.api.request("/v1/status")
        self.wait_until(answers, "its API answered")

    def write_config(self, config):
        self.config = config
        self.config_path.write_text(json.dumps(config, indent=1, default=str))

    def reload(self, **changes):
        """Replaces top-level keys and sends SIGHUP. The caller waits for the effect."""
        self.write_config({**self.config, **{k.replace("_", "-"): v for k, v in changes.items()}})
        self.signal(signal.SIGHUP)

    def resident(self):
        """Its resident memory in octets."""
        status = pathlib.Path(f"/proc/{self.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) * 1024

    def stop(self):
        status = super().stop()
        self.api.close()
        assert status == 0 or not self._exit_is_checked, f"seamd's exit status is {status}"
        return status

    def kill(self):
        self._exit_is_checked = False
        super().kill()
