"""A folder served on loopback, in place of the host that data sets come from."""

import os
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import patch


class Mirror(SimpleHTTPRequestHandler):
    def copyfile(self, source, output):
        content = source.read()
        output.write(content[: len(content) // 2] if self.server.cut else content)

    def log_message(self, *_):
        self.server.requests += 1


@contextmanager
def serving(folder):
    """The server counts its `requests`, and sends half of each file if `cut` is set."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Mirror, directory=folder)) as server:
        server.cut, server.requests = False, 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        try:
            with patch.dict(os.environ, BACKTESTER_DATA_MIRROR=address, NO_PROXY="127.0.0.1"):
                yield server
        finally:
            server.shutdown()
