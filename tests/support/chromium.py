"""Headless Chromium, driven through its DevTools pipe."""

import json
import os
import subprocess

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --remote-debugging-pipe --window-size=1500,900
    --kiosk --disable-extensions --disable-software-rasterizer"""
# These would start more processes: for each page, or to draw the browser's own controls.
UNUSED_FEATURES = """BackForwardCache ProactivelySwapBrowsingInstance RenderDocument
    SpareRendererForSitePerProcess InitialWebUI PreloadTopChromeWebUI WebUIOmniboxAimPopup
    WebUIOmniboxPopup WebUIReloadButton"""


class Chromium:
    def __init__(self, program, profile):
        flags = [*FLAGS.split(), f"--user-data-dir={profile}"]
        flags.append(f"--disable-features={','.join(UNUSED_FEATURES.split())}")
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # It refuses to start as root otherwise.
        # It reads commands from descriptor 3 and answers on 4.
        shell = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'
        self._process = subprocess.Popen(
            ["sh", "-c", shell, "sh", program, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._unread, self._number, self._session = b"", 0, {}
        self.heard = []
        target = self.ask("Target.createTarget", url="about:blank")
        self._session = self.ask("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.ask(f"{domain}.enable")

    def close(self):
        self._session = {}
        self._send("Browser.close", {})
        self._process.communicate(timeout=60)

    def open(self, path, fragment=""):
        """The file must differ from the last one, or only the fragment changes."""
        self.heard.clear()
        self.ask("Page.navigate", url=path.as_uri() + fragment)
        while not self.said("Page.loadEventFired"):
            self.heard.append(self._receive())

    def said(self, method):
        return [message["params"] for message in self.heard if message.get("method") == method]

    def complaints(self):
        return self.said("Runtime.exceptionThrown") + self.said("Log.entryAdded")

    def value(self, expression):
        """After the next frame, so that what a scroll or a resize draws is there."""
        later = f"new Promise(requestAnimationFrame).then(() => {expression})"
        answer = self.ask(
            "Runtime.evaluate", expression=later, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r}).textContent")

    def count(self, selector):
        return self.value(f"document.querySelectorAll({selector!r}).length")

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.ask("Emulation.setDeviceMetricsOverride", **size)

    def press(self, *keys, shift=False):
        for key in keys:
            more = {"modifiers": 8 * shift, "windowsVirtualKeyCode": 9 if key == "Tab" else 0}
            text = key * (len(key) == 1)
            self.ask("Input.dispatchKeyEvent", type="keyDown", key=key, text=text, **more)

    def paste(self, text):
        self.ask("Input.insertText", text=text)

    def point(self, selector, click=True):
        if not selector.startswith(("g", "#diagram")):  # The diagram draws only what is in view.
            self.value(f"document.querySelector({selector!r}).scrollIntoView({{block: 'nearest'}})")
        box = self.value(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")
        where = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        self.ask("Input.dispatchMouseEvent", type="mouseMoved", **where)
        for kind in ("mousePressed", "mouseReleased") if click else ():
            self.ask("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **where)

    def ask(self, method, **params):
        self._send(method, params)
        while (message := self._receive()).get("id") != self._number:
            self.heard.append(message)
        assert "error" not in message, message
        return message["result"]

    def _send(self, method, params):
        self._number += 1
        message = {"id": self._number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()

    def _receive(self):
        while b"\0" not in self._unread:
            more = self._process.stdout.read1()
            assert more, "Chromium has exited"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)
