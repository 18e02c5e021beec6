import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

START = 1_700_000_040


def minutes(first, end):
    return [
        {"start": START + 60 * m, "epoch_seconds": 60, "counts": [m]} for m in range(first, end)
    ]


@contextmanager
def webhook(on_message):
    """Yield configuration for a loopback webhook that calls `on_message` before it answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            length = int(self.headers["Content-Length"])
            if len(body := self.rfile.read(length)) == length:
                on_message(json.loads(body))
                self.send_response(204)
                self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield f'[[notify.webhook]]\nurl = "{url}"\nsecret = "a-long-random-secret"\n'
        finally:
            server.shutdown()
