"""Drives headless Chromium through its debugging pipe, with a real mouse and no network."""

import json
import os
import select
import shutil
import subprocess
import time

CHROMIUM = os.name == "posix" and (shutil.which("chromium") or shutil.which("chromium-browser"))
_FLAGS = (
    *("--headless", "--no-sandbox", "--disable-gpu", "--hide-scrollbars", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
_PATIENCE = 40


class Browser:
    """One tab. `problems` has its errors, and every request for anything but the page itself."""

    def __init__(self, profile):
        # Chromium takes its orders on descriptor 3, and answers on 4.
        self._process = subprocess.Popen(
            [
                "sh",
                "-c",
                'exec "$@" 3<&0 4>&1 >&2',
                "sh",
                CHROMIUM,
                *_FLAGS,
                f"--user-data-dir={profile}",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        self._count, self._unread, self._tab, self._url, self.problems = 0, b"", {}, None, []
        target = self.ask("Target.createTarget", url="about:blank")
        self._tab = self.ask("Target.attachToTarget", **target, flatten=True)
        for domain in ("Runtime", "Log", "Network"):
            self.ask(f"{domain}.enable")
        # Far from UTC, so that a time that was moved into the reader's zone is noticed.
        self.ask("Emulation.setTimezoneOverride", timezoneId="Asia/Kolkata")

    def ask(self, method, **params):
        self._count += 1
        order = {"id": self._count, "method": method, "params": params, **self._tab}
        self._process.stdin.write(json.dumps(order).encode() + b"\0")
        while (message := self._next()).get("id") != self._count:
            kind, detail = message.get("method"), message.get("params")
            is_fetch = kind == "Network.requestWillBeSent" and not detail["request"][
                "url"
            ].startswith((self._url, "data:"))
            if is_fetch or kind in ("Runtime.exceptionThrown", "Log.entryAdded"):
                self.problems.append(detail)
        assert "result" in message, message
        return message["result"]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "Chromium hangs"
            self._unread += (more := self._process.stdout.read(1 << 20))
            assert more, "Chromium has gone"
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def value(self, script):
        found = self.ask(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def wait_for(self, script):
        end = time.monotonic() + _PATIENCE
        while not (found := self.value(script)):
            assert time.monotonic() < end and not self.problems, (script, self.problems)
            time.sleep(0.05)
        return found

    def open(self, path, width, height=1000):
        self._url, self.problems = path.as_uri(), []
        self.resize(width, height)
        self.value("window.stale = true")
        self.ask("Page.navigate", url=self._url)
        self.wait_for("!window.stale && document.readyState == 'complete'")

    def resize(self, width, height=1000):
        sizes = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.ask("Emulation.setDeviceMetricsOverride", **sizes)

    def mouse(self, kind, x, y, *, held=False):
        """The mouse is "Moved", "Pressed" or "Released"."""
        button = {"button": "left", "buttons": int(held), "clickCount": 1}
        button = button if held or kind != "Moved" else {}
        self.ask("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **button)

    def drag(self, start, end, y):
        self.mouse("Moved", start, y)
        self.mouse("Pressed", start, y, held=True)
        for x in ((start + end) / 2, end):
            self.mouse("Moved", x, y, held=True)
        self.mouse("Released", end, y)

    def close(self):
        # The end of its orders makes it leave.
        self._process.stdin.close()
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            self._process.stdout.close()
