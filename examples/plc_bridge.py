"""A bridge between a PLC and a line, to copy and adapt. Run it as `plc_bridge.py LINE PORT`.

It keeps nothing of its own, so it can be restarted at any time. The PLC connects on loopback, and
the two exchange lines of text:

    PLC     FROM 41 RUN 7     first on each connection: the last decision that it has acted on,
                              and any word that changes whenever its count of scans starts again
    PLC     SCAN 1007 C3-1    its running number for the scan, and the bin
    bridge  STORED 1007       the PLC sends a scan again on each connection until it gets this
    bridge  {"seq":42,...}    each decision after FROM, once and in order

A PLC that has no such word may leave RUN out. A scan after its restart is then lost only if both
its number and its bin are those of an earlier scan.
"""

import socket
import socketserver
import sys
import threading
from contextlib import suppress

from pickline import Client

LONGEST_ID = 200


class Bridge(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        self._sending = threading.Lock()
        _, last_seq, *run = self.rfile.readline().decode().split()
        threading.Thread(target=self._send_decisions, args=[int(last_seq)], daemon=True).start()
        for text in self.rfile:
            if not text.endswith(b"\n"):
                break  # The connection broke within a scan, which will come again.
            _, number, bin_id = text.decode().strip().split(maxsplit=2)
            # A scan that is sent again has the same id, and so the line ignores it.
            event_id = " ".join(["plc", *run, number, bin_id])[:LONGEST_ID]
            line.feed([{"bin": bin_id, "event_id": event_id}], confirm=True)
            self._send(f"STORED {number}")

    def _send_decisions(self, last_seq: int) -> None:
        try:
            with suppress(OSError):
                for decision in line.decisions(after=last_seq, follow=True):
                    self._send(decision.model_dump_json(exclude_none=True))
        finally:
            # Whatever ended this, the PLC must notice, and connect again.
            with suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)

    def _send(self, text: str) -> None:
        with self._sending:
            self.connection.sendall(f"{text}\n".encode())


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True


if __name__ == "__main__":
    with Client() as client, Server(("127.0.0.1", int(sys.argv[2])), Bridge) as server:
        line = client.line(sys.argv[1])
        print(f"listening on port {server.server_address[1]}", flush=True)
        server.serve_forever()
