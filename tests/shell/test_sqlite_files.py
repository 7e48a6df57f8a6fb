"""SQLite files as other programs leave them are read, and left as they were."""

import shutil
import sqlite3
from contextlib import closing

from harness import PATIENCE, FolderTest
from restrictions import obey_permissions


class SqliteFiles(FolderTest):
    def setUp(self):
        super().setUp()
        self.create("input p(n: int).")
        self.source = self.folder / "their files"
        self.source.mkdir()
        self.file = self.source / "50% of #1?.db"

    def connect(self, script, file=None):
        connection = self.enterContext(closing(sqlite3.connect(file or self.file)))
        connection.executescript(script)
        return connection

    def contents(self):
        return {path.name: path.read_bytes() for path in self.source.iterdir()}

    def assert_loads(self, *options):
        process = self.start("load", "db", f"p={self.link()}", *options,
                             preexec_fn=obey_permissions)
        errors = process.communicate(timeout=PATIENCE)[1]
        self.assertEqual(process.returncode, 0, errors)
        self.assertIn("2 rows read", errors)
        self.assertEqual(self.rows("SELECT n FROM p"), [("1",), ("2",)])

    def link(self):
        """The log lies beside the real file, and not beside a link to it."""
        link = self.folder / "link.db"
        link.unlink(missing_ok=True)
        link.symlink_to(self.file)
        return link

    def assert_loads_untouched(self):
        before = self.contents()
        self.addCleanup(self.source.chmod, 0o755)
        for folder_mode, file_mode in ((0o755, 0o644), (0o755, 0o444), (0o555, 0o644),
                                       (0o555, 0o444)):
            with self.subTest(folder=oct(folder_mode), file=oct(file_mode)):
                self.source.chmod(folder_mode)
                for name in before:
                    (self.source / name).chmod(file_mode)
                try:
                    self.assert_loads()
                    self.assertEqual(sorted(self.contents()), sorted(before))
                    self.assertTrue(self.contents() == before)
                finally:
                    self.source.chmod(0o755)
                    for name in self.contents().keys() - before.keys():
                        (self.source / name).unlink()

    def test_json_functions_anywhere_in_the_schema(self):
        self.connect("""
            CREATE TABLE raw(body CHECK (json_valid(body)), n AS (json_extract(body, '$.n')));
            CREATE INDEX by_n ON raw(json_extract(body, '$.n'));
            CREATE VIEW arrow AS SELECT body ->> 'n' AS n FROM raw;
            CREATE VIEW each AS SELECT value AS n FROM raw, json_each(body);
            INSERT INTO raw VALUES ('{"n": 1}'), ('{"n": 2}');""").close()
        for table in ("raw", "arrow", "each"):
            self.assert_loads("--table", table)

    def test_a_view_that_searches_text(self):
        self.connect("""
            CREATE VIRTUAL TABLE notes USING fts5(body);
            INSERT INTO notes VALUES ('disk full'), ('full house'), ('empty');
            CREATE VIEW p AS SELECT rowid AS n FROM notes WHERE notes MATCH 'full';""").close()
        self.assert_loads()

    def test_a_database_is_not_read_as_a_program(self):
        self.connect("CREATE TABLE p(n)").close()
        self.assertIn("it is a SQLite database", self.messages("check", self.link(), status=1))

    def test_a_closed_wal_file(self):
        self.connect("""PRAGMA journal_mode = WAL;
            CREATE TABLE p(n); INSERT INTO p VALUES (1), (2);""").close()
        self.assert_loads_untouched()

    def test_a_copy_whose_rows_are_still_in_its_log(self):
        live = self.folder / "live.db"
        self.connect("""PRAGMA journal_mode = WAL; CREATE TABLE p(n); INSERT INTO p VALUES (1);
            PRAGMA wal_checkpoint; INSERT INTO p VALUES (2);""", live)
        for suffix in ("", "-wal"):
            shutil.copy(f"{live}{suffix}", f"{self.file}{suffix}")
        self.assert_loads_untouched()

    def test_a_wal_file_in_the_middle_of_a_transaction(self):
        writer = self.connect("""PRAGMA journal_mode = WAL; CREATE TABLE p(n);
            INSERT INTO p VALUES (1), (2); BEGIN; INSERT INTO p VALUES (3);""")
        self.assert_loads()
        writer.commit()
        self.assertEqual(writer.execute("SELECT count(*) FROM p").fetchall(), [(3,)])
        writer.close()
        self.assertEqual(list(self.contents()), [self.file.name])
