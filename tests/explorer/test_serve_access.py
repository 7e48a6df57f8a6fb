"""`varve serve`: who may ask it, and requests that are too long or never finish."""

import gzip
import http.client
import socket
import ssl
import subprocess
from contextlib import closing, suppress
from urllib.parse import urlsplit

from feeding import PAYMENTS, ServerTest, payments
from harness import PATIENCE

ROW = (1, "a", 200)
BODY = payments(ROW)


def status_on(client):
    with closing(http.client.HTTPResponse(client)) as response:
        response.begin()
        response.read()
        return response.status


class Access(ServerTest):
    def setUp(self):
        super().setUp()
        self.create(PAYMENTS)

    def test_every_route_needs_the_token(self):
        self.serve()
        for path, body in (("/api/load?predicate=payment", BODY), ("/metrics", None),
                           ("/api/retract?predicate=payment", BODY), ("/api/changes", None)):
            self.assertEqual(self.request(path, body).status, 403)
            self.assertEqual(self.request(f"/{'0' * 32}{path}", body).status, 403)
            self.assertEqual(self.request(path, body, Authorization="Bearer ").status, 403)
            self.assertEqual(self.request(path[1:], body, Origin="http://other.invalid").status,
                             403)
        self.assert_stored([])

    def test_a_token_file_outlasts_the_server_and_is_printed_nowhere(self):
        self.serve_again()
        token = (self.folder / "token").read_text().strip()
        self.assertEqual((self.folder / "token").stat().st_mode & 0o777, 0o600)
        self.stop()
        self.server = self.start("serve", "db", "--token-file", "token", "--port", str(self.port))
        self.assertEqual(self.server.stdout.readline(), f"http://127.0.0.1:{self.port}/\n")
        for wrong in ("", token, f"Bearer {token[:-1]}", f"Bearer {token}0", f"Basic {token}"):
            answer = self.send(payments((2, "b", 1)), 403, headers={"Authorization": wrong})
            self.assertNotIn(token, answer["error"])
        self.assertEqual(self.request(f"/{token}/api/load?predicate=payment", BODY).status, 403)
        self.send(BODY)
        self.assert_stored([ROW])
        self.assertNotIn(token, self.stop())

    def test_a_weak_or_shared_token_is_refused(self):
        errors = self.messages("serve", "db", "--token-file", self.write("weak", "hunter2\n"),
                               status=2)
        self.assertIn("16 or more", errors)
        self.assertNotIn("hunter2", errors)
        self.assertIn("must differ", self.messages(
            "serve", "db", "--token-file", "one", "--read-token-file", "one", status=2))

    def test_the_second_token_only_reads(self):
        self.serve_again("--read-token-file", "reader")
        self.send(BODY)
        token = (self.folder / "reader").read_text().strip()
        self.bearer = {"Authorization": f"Bearer {token}"}
        self.assertEqual(len(self.changes()), 1)
        self.assertEqual(self.metrics()["last_change"], 1)
        self.send(payments((2, "b", 1)), 403)
        self.send(BODY, 403, route="retract")
        self.assertEqual(self.request(f"/{token}/api/retract?predicate=payment", BODY).status, 403)
        self.assertEqual(self.exchange("api/sql", '{"query": "DELETE FROM payment"}')[0], 400)
        self.assert_stored([ROW])
        self.assertNotIn(token, self.stop())

    def test_an_address_beyond_loopback_needs_tls(self):
        # With no such database, nothing would listen even if the check were gone.
        for address in ("0.0.0.0", "[::]:8123"):
            self.assertIn("--behind-tls-proxy",
                          self.messages("serve", "nowhere", "--listen", address, status=2))
        self.assertIn("go together", self.messages("serve", "db", "--tls-key", "key", status=2))

    def test_tls(self):
        self.require("openssl")
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", "key",
                        "-out", "cert", "-subj", "/CN=test", "-addext",
                        "subjectAltName=IP:127.0.0.1"],
                       cwd=self.folder, check=True, capture_output=True)
        self.serve("--listen", "127.0.0.1:0", "--tls-cert", "cert", "--tls-key", "key")
        self.assertEqual(urlsplit(self.address).scheme, "https")
        self.enterContext(socket.create_connection(("127.0.0.1", self.port)))  # It never greets.
        with self.assertRaises((OSError, http.client.HTTPException)):
            self.send(BODY)
        trust = ssl.create_default_context(cafile=self.folder / "cert")
        self.connect = lambda: http.client.HTTPSConnection("127.0.0.1", self.port, context=trust,
                                                           timeout=PATIENCE)
        rows = [(at, "a", 200) for at in range(5000)]
        self.send(payments(*rows))
        self.assertEqual(len(self.changes()), len(rows))
        self.stop()


class Limits(ServerTest):
    def setUp(self):
        super().setUp()
        self.create(PAYMENTS)
        self.serve("--max-body", "64K", "--memory", "64M")

    def assert_only_the_next_is_stored(self):
        self.send(BODY)
        self.assert_stored([ROW])

    def test_a_body_may_reach_the_limit_but_not_pass_it(self):
        self.assertEqual(status_on(self.begin(f"Content-Length: {(64 << 10) + 1}")), 413)
        self.send(payments((2, "b", 1)).ljust(1 << 20, "\n"), 413)
        self.send([payments((2, "b", 1)).encode()] + [b"\n" * 1024] * 64, 413)
        self.send(BODY.ljust(64 << 10, "\n"))
        self.assert_stored([ROW])

    def test_a_body_that_expands_hugely(self):
        for line in (b"2,b,1\n", b"bad\n"):
            self.send(gzip.compress(payments().encode() + line * 2_000_000), 413)
        self.assert_only_the_next_is_stored()
        self.assert_stored([], "varve_rejects")

    def test_endless_headers_and_chunk_sizes_are_cut_off(self):
        for client, more in ((self.begin(end=""), b"More: headers\r\n"),
                             (self.begin(end="Long: "), b"a"),
                             (self.begin("Transfer-Encoding: chunked"), b"0")):
            client.sendall(more * (1 << 18))
            self.assertIn(status_on(client), (400, 413))
        self.assert_only_the_next_is_stored()

    def test_a_body_whose_end_is_in_doubt_or_missing_is_not_stored(self):
        body = payments((2, "b", 1))
        for headers in (["Content-Length: -1"], ["Content-Length: 24", "Content-Length: 5"],
                        ["Content-Length: 24", "Transfer-Encoding: chunked"]):
            self.assertEqual(status_on(self.begin(*headers, end="\r\n" + body)), 400)
        for client in (self.begin("Content-Length: 100", end="\r\n" + body),
                       self.begin("Transfer-Encoding: chunked", end=f"\r\n18\r\n{body}\r\n")):
            client.shutdown(socket.SHUT_WR)
            self.assertEqual(status_on(client), 408)
        self.assert_only_the_next_is_stored()

    def test_requests_that_never_finish_hold_up_nobody(self):
        slow = self.begin(f"Content-Length: {len(BODY)}", end="\r\n" + BODY[:5])
        for _ in range(50):
            self.begin("Content-Length: 100", end="\r\n" + payments((2, "b", 1)))
        self.metrics()
        for _ in range(600):  # More than it has room for.
            with suppress(ConnectionError):
                self.begin(end="")
        self.assert_only_the_next_is_stored()
        slow.sendall(BODY[5:].encode())
        self.assertEqual(status_on(slow), 200)
        self.stop()
        self.assert_stored([ROW])

    def test_a_connection_is_kept_through_many_requests_and_refusals(self):
        connection = self.enterContext(closing(self.connect()))
        connection.connect()
        first = connection.sock
        path = urlsplit(self.address).path + "api/load?predicate=payment&strict=1"
        for at in range(120):
            connection.request("POST", path, payments((at, "a", "bad" if at % 2 else 1)))
            response = connection.getresponse()
            response.read()
            self.assertEqual(response.status, 400 if at % 2 else 200)
            self.assertIs(connection.sock, first)
        self.assert_stored((at, "a", 1) for at in range(0, 120, 2))
