"""`varve serve` behind a real shipper: syslog-ng's HTTP destination."""

import subprocess

from feeding import ServerTest
from harness import ROOT, wait_until

CONFIGURATION = """
@version: current
options {{ time-reopen(1); stats-freq(0); }};
log {{
  source {{ file("{folder}/auth.log" follow-freq(0.1) flags(no-parse)); }};
  destination {{
    http(url("{address}api/load?predicate=line&pattern=syslog&year=2017") method("POST")
         headers("Authorization: {Authorization}") body("${{MESSAGE}}")
         batch-lines(100) batch-timeout(100));
  }};
  flags(flow-control);
}};
"""


class Shipping(ServerTest):
    def test_a_real_log_arrives_whole_across_a_restart(self):
        self.require("syslog-ng")
        lines = self.shared("loghub/OpenSSH_2k.log").read_text().splitlines()
        for database in ("db", "direct"):
            self.varve("init", database, ROOT / "examples/ssh/ssh.vl")
        self.serve_again()
        log = self.enterContext(open(self.folder / "auth.log", "w"))
        self.write("shipper.conf",
                   CONFIGURATION.format(folder=self.folder, address=self.address, **self.bearer))
        shipper = self.start(
            "--foreground", "--stderr", "--no-caps", f"--cfgfile={self.folder}/shipper.conf",
            *(f"--{name}={self.folder}/{name}" for name in ("persist-file", "pidfile", "control")),
            program="syslog-ng", stdout=subprocess.DEVNULL)

        def wait_for(count):
            wait_until(lambda: shipper.poll() is not None
                       or int(self.rows("SELECT count(*) FROM line")[0][0]) >= count, "the lines")
            if shipper.poll() is not None:
                self.fail(shipper.stderr.read())

        print(*lines[:1000], sep="\n", file=log, flush=True)
        wait_for(1000)
        self.server.kill()
        self.server.wait()
        print(*lines[1000:], sep="\n", file=log, flush=True)
        self.assertTrue(any("error sending HTTP request" in line for line in shipper.stderr))
        self.serve_again()
        wait_for(len(lines))

        self.varve("load", "direct", "line=auth.log", "--pattern", "syslog", "--year", "2017")
        for query in ("SELECT * FROM line", "SELECT * FROM attack"):
            self.assertTrue(self.rows(query))
            self.assertEqual(self.rows(query), self.rows(query, "direct"))
        self.assert_stored([], "varve_rejects")
