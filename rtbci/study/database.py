"""Reads and writes study.sqlite: the design, the participants' arms, the donors and the log.

Each change is one transaction, so neither a crash nor a second operator can leave half of one.
"""

import getpass
import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from rtbci.errors import InputError, RtbciError, suggest
from rtbci.recording.folders import clean_ids
from rtbci.replacing import move_into_place
from rtbci.study.design import StudyDesign

DATABASE_NAME = "study.sqlite"
DATABASE_FORMAT = 1
WAIT_SECONDS = 30.0  # for another operator's transaction

Event = Literal["created", "enrolled", "looked", "revealed", "unblinded"]

_TABLES = """
CREATE TABLE study (design TEXT NOT NULL, seed TEXT NOT NULL);
CREATE TABLE files (path TEXT PRIMARY KEY, sha256 TEXT NOT NULL);
CREATE TABLE participants (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, strata TEXT NOT NULL, arm INTEGER NOT NULL
);
CREATE TABLE donors (
    time TEXT NOT NULL, participant TEXT NOT NULL, session TEXT NOT NULL, run TEXT NOT NULL,
    donor TEXT
);
CREATE TABLE log (
    time TEXT NOT NULL, operator TEXT NOT NULL, event TEXT NOT NULL, participant TEXT,
    text TEXT NOT NULL
);
"""
# It is made when first needed, so a study of release 0.1 is a study without parameters.
_PARAMETERS = "parameters (participant TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL)"


@dataclass(frozen=True)
class Enrolled:
    """A participant with their arm. `roster.Participant` is the form that respects blinding."""

    number: int  # from 1, in the order of enrolment
    id: str
    strata: dict[str, str]
    arm: str
    parameters: dict[str, str] = field(default_factory=dict)  # as given at enrolment


@dataclass(frozen=True)
class LogEntry:
    time: str
    operator: str
    event: Event
    participant: str | None
    text: str


@dataclass(frozen=True)
class DonorAssignment:
    """A row of the table `donors`: whose feedback was prepared for one participant's run.

    One is made in every arm, so that making it does not show who is yoked. Only a yoked arm is
    shown that feedback.
    """

    time: str
    participant: str
    session: str
    run: str
    donor: str | None  # None for the stand-in


@dataclass(frozen=True)
class Study:
    """All that the database held when it was read, the arms and the seed included.

    Nothing here is hidden, so whoever shows any of it must check `is_blinded` first.
    """

    folder: Path
    design: StudyDesign  # whose sessions name the study's own copies of the protocols
    seed: str
    files: dict[str, str]  # the SHA-256 of each frozen file
    participants: list[Enrolled]
    donor_assignments: list[DonorAssignment]
    log: list[LogEntry]

    @property
    def is_closed(self) -> bool:
        """Whether the whole study has been unblinded, which ends enrolment."""
        return any(entry.event == "unblinded" for entry in self.log)

    @property
    def is_blinded(self) -> bool:
        return self.design.blinded and not self.is_closed

    def find(self, participant: str) -> Enrolled:
        wanted, known = clean_ids(participant, "01")[0], {p.id: p for p in self.participants}
        if wanted not in known:
            hint = f" {suggest(wanted, known)}" if known else ""
            raise InputError(
                f"--participant: '{wanted}' is not enrolled in {self.folder}.{hint} "
                "`rtbci study enrol` adds a participant."
            )
        return known[wanted]


def holds_study(folder: Path) -> bool:
    return (folder / DATABASE_NAME).is_file()


def read_study(folder: Path) -> Study:
    with _transaction(folder, "BEGIN") as connection:
        return _read(connection, folder)


@contextmanager
def changing(folder: Path) -> Iterator[tuple[Study, sqlite3.Connection]]:
    """Read the study and change it, while every other writer waits."""
    with _transaction(folder, "BEGIN IMMEDIATE") as connection:
        yield _read(connection, folder), connection


def write_new(
    folder: Path, design: StudyDesign, seed: str, files: Mapping[str, str], note: str
) -> None:
    """Make the database under another name, so that a study is either whole or absent."""
    partial = folder / f".{DATABASE_NAME}.partial"
    partial.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(partial)) as connection, connection:
            connection.executescript(f"PRAGMA user_version = {DATABASE_FORMAT}; {_TABLES}")
            connection.execute("INSERT INTO study VALUES (?, ?)", (design.model_dump_json(), seed))
            connection.executemany("INSERT INTO files VALUES (?, ?)", files.items())
            add_to_log(connection, "created", None, note)
        move_into_place(partial, folder / DATABASE_NAME)
    except sqlite3.Error as error:
        raise RtbciError(f"{folder}: {error}. Check the disk, or choose another --out.") from error
    finally:
        partial.unlink(missing_ok=True)


def add_participant(connection: sqlite3.Connection, design: StudyDesign, new: Enrolled) -> None:
    row = (new.number, new.id, json.dumps(new.strata), list(design.arms).index(new.arm))
    connection.execute("INSERT INTO participants VALUES (?, ?, ?, ?)", row)
    for name, value in new.parameters.items():
        connection.execute(f"CREATE TABLE IF NOT EXISTS {_PARAMETERS}")
        connection.execute("INSERT INTO parameters VALUES (?, ?, ?)", (new.id, name, value))


def add_donor_assignment(
    connection: sqlite3.Connection, participant: str, session: str, run: str, donor: str | None
) -> None:
    row = (_now(), participant, session, run, donor)
    connection.execute("INSERT INTO donors VALUES (?, ?, ?, ?, ?)", row)


def add_to_log(
    connection: sqlite3.Connection, event: Event, participant: str | None, text: str
) -> None:
    # A command line can hold bytes that are no UTF-8.
    operator, text = (each.encode(errors="replace").decode() for each in (_operator(), text))
    row = (_now(), operator, event, participant, text)
    connection.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?)", row)


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _operator() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


@contextmanager
def _transaction(folder: Path, begin: str) -> Iterator[sqlite3.Connection]:
    path = folder / DATABASE_NAME
    if not holds_study(folder):
        raise InputError(
            f"{folder} holds no study. Check the path, or make one with `rtbci study create`."
        )
    try:
        # SQLite's default journal, as a write-ahead log would not work on a network drive.
        with closing(
            sqlite3.connect(path, timeout=WAIT_SECONDS, isolation_level=None)
        ) as connection:
            connection.execute(begin)
            yield connection
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        raise _explain(path, error) from error


def _explain(path: Path, error: sqlite3.Error) -> RtbciError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return RtbciError(f"{path}: another program keeps it locked. Close that, and try again.")
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR")):
        return RtbciError(f"{path}: {error}. Nothing was changed. Check permissions and the disk.")
    return _damaged(path)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged, or not rtbci's. Use a copy from your backup.")


def _read(connection: sqlite3.Connection, folder: Path) -> Study:
    def rows(table: str) -> sqlite3.Cursor:
        return connection.execute(f"SELECT * FROM {table} ORDER BY rowid")

    path = folder / DATABASE_NAME
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > DATABASE_FORMAT:
        raise InputError(f"{path}: the study has format {version}. Upgrade rtbci.")
    try:
        [(settings, seed)] = rows("study")
        design = StudyDesign.model_validate(json.loads(settings))
        arms = list(design.arms)
        given: dict[str, dict[str, str]] = defaultdict(dict)
        if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'parameters'").fetchone():
            for participant, name, value in rows("parameters"):
                given[participant][name] = value
        participants = [
            Enrolled(number, name, json.loads(strata), arms[arm], given[name])
            for number, name, strata, arm in rows("participants")
        ]
        donor_assignments, log = (
            [DonorAssignment(*r) for r in rows("donors")],
            [LogEntry(*r) for r in rows("log")],
        )
        return Study(
            folder, design, seed, dict(rows("files")), participants, donor_assignments, log
        )
    except (ValueError, TypeError, LookupError) as error:
        raise _damaged(path) from error
