"""Reads the researchers' table, and gives each of its rows to a participant."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtbci.errors import InputError, suggest
from rtbci.files.named_table import NamedTable, Row, name_key, read_named_table
from rtbci.files.table_numbers import is_missing
from rtbci.study.statements import STATEMENTS_NAME, GuessWords, Statements

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_SUMMARY_ROWS = ("total", "sum", "mean", "average", "median", "sd")


@dataclass(frozen=True)
class Scores:
    """Both are by participant within. One without a value is absent, or has NaN."""

    outcomes: dict[str, dict[str, float]] = field(default_factory=dict)  # after, less any before
    guesses: dict[str, dict[str, str]] = field(default_factory=dict)  # by who guessed


def read_scores(folder: Path, statements: Statements, ids: Sequence[str]) -> Scores:
    if (declared := statements.table) is None:
        return Scores()
    path = folder / declared.file
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(
            f"{folder / STATEMENTS_NAME}: table.file: workbooks are not read. Save the sheet as "
            "CSV, and name that file."
        )
    numeric = [name for o in declared.outcomes.values() for name in (o.before, o.after) if name]
    names = [*numeric, *declared.guesses.values()]
    table = read_named_table(path, [declared.participant, *names], "participant")
    rows = _rows_by_participant(table, declared.participant, names, ids)
    table = replace(table, rows=list(rows.values()))
    columns = dict(zip(numeric, table.numbers(numeric).T, strict=True))
    outcomes = {}
    for name, outcome in declared.outcomes.items():
        values = columns[outcome.after] - (columns[outcome.before] if outcome.before else 0)
        # Rounded, so that 0.3 − 0.1 reaches a threshold of 0.2 and ties with 0.4 − 0.2.
        outcomes[name] = dict(zip(rows, values.round(10).tolist(), strict=True))
    guesses = {
        who: {
            name: _guess(table, row, column, statements.guess_words)
            for name, row in rows.items()
            if not is_missing(row.cells[table.column(column)])
        }
        for who, column in declared.guesses.items()
    }
    return Scores(outcomes, guesses)


def _rows_by_participant(
    table: NamedTable, id_column: str, names: Sequence[str], ids: Sequence[str]
) -> dict[str, Row]:
    at, columns = table.column(id_column), [table.column(name) for name in names]
    alike: dict[str, list[str]] = {}
    for each in ids:
        alike.setdefault(_id_key(each), []).append(each)
    rows: dict[str, Row] = {}
    for row in table.rows:
        given, place = row.cells[at], f"{table.path}:{row.line}"
        matches = [given] if given in ids else alike.get(_id_key(given), [])
        is_note = all(is_missing(row.cells[column]) for column in columns)
        if not matches and (is_note or name_key(given) in (name_key(id_column), *_SUMMARY_ROWS)):
            continue
        if not given:
            if row is table.rows[0] and not any(row.cells[i][-1:].isdigit() for i in columns):
                continue  # the units
            raise InputError(f"{place}: this row has scores, but no {id_column}. Fill that in.")
        if len(matches) != 1:
            raise InputError(
                f"{place}: there is no participant '{given[:60]}'. {suggest(given, ids)}"
            )
        if earlier := rows.get(matches[0]):
            raise InputError(
                f"{place}: participant {matches[0]} is also on line {earlier.line}. Give each one "
                "row, with a column for each time of measurement."
            )
        rows[matches[0]] = row
    return rows


def _id_key(name: str) -> str:
    """A spreadsheet turns `07` into `7` or `7.00`, and BIDS into `sub-07`."""
    name = name.casefold().removeprefix("'").removeprefix("sub-")
    number = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2})?", name)
    return number[1] if number else name


def _guess(table: NamedTable, row: Row, column: str, words: GuessWords) -> str:
    answer = row.cells[table.column(column)]
    if (guess := words.meanings().get(words.plain(answer))) is None:
        raise InputError(
            f"{table.path}:{row.line}: in {column}, '{answer[:60]}' is no known guess. Write "
            f"{words.real[0]}, {words.sham[0]} or {words.unsure[0]}, or add it to `guess_words` "
            f"in {STATEMENTS_NAME}."
        )
    return guess
