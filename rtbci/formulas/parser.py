"""Reads a formula's text into terms, by recursive descent."""

import re
from collections import deque
from collections.abc import Callable, Iterator

from rtbci.errors import suggest
from rtbci.formulas.amounts import is_unit, read_amount
from rtbci.formulas.terms import (
    COMPARISONS,
    FUNCTIONS,
    LOGIC,
    Operation,
    Term,
    Variable,
    has_condition,
    is_condition,
)

MOST_CHARACTERS = 1000
MOST_TOKENS = 200
MOST_DEPTH = 20

# As a word processor writes them.
_PLAIN_SIGNS = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!="}
)
_TOKEN = re.compile(
    r"""\s*(?:
    (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
        (?:\s*(?P<unit>%|(?!(?i:and|or)\b)[^\W\d]\w*(?:\^2)?))?
    |`(?P<quoted>[^`]+)`
    |\$(?:\{(?P<braced>[^}]+)\}|(?P<parameter>[^\W\d]\w*))
    |(?P<word>[^\W\d]\w*(?:\.\w+)*)
    |(?P<sign>[<>=!]=|[-+*/(),<>])
    )""",
    re.VERBOSE,
)
_INSTEAD = {
    "=": "Write == to compare.",
    "&": "Write `and`.",
    "|": "Write `or`.",
    "!": "Write `not`.",
    "^": "Write a power as a product.",
    "`": "Close the name with a second backtick.",
}

Token = Term | str  # a sign, a function or a word of logic is its text


def parse_terms(text: str) -> Term:
    """Raise ValueError, with the cause and the way out, if the text is no formula."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"a formula has up to {MOST_CHARACTERS:,} characters. Split it up.")
    tokens = deque(_tokens(text.translate(_PLAIN_SIGNS).strip()))
    if len(tokens) > MOST_TOKENS:
        raise ValueError(
            f"a formula has up to {MOST_TOKENS} names, numbers and signs. Split it up."
        )
    return _Parser(tokens, text).whole()


def _tokens(text: str) -> Iterator[Token]:
    position = 0
    while position < len(text):
        if not (match := _TOKEN.match(text, position)):
            sign = text[position:].lstrip()[0]
            way_out = _INSTEAD.get(sign, "Use + - * /, brackets and comparisons.")
            raise ValueError(f"'{sign}' means nothing in a formula. {way_out}")
        position = match.end()
        if match["number"]:
            yield _amount(match["number"], match["unit"] or "")
        elif word := match["word"]:
            is_call = text[position:].lstrip().startswith("(")
            if word.lower() in LOGIC or (is_call and word.lower() in FUNCTIONS):
                yield word.lower()
            elif is_call:
                raise ValueError(f"there is no function '{word[:40]}'. {suggest(word, FUNCTIONS)}")
            else:
                yield Variable(word)
        elif name := match["braced"] or match["parameter"]:
            yield Variable(f"${name}")
        else:
            yield match["sign"] or Variable(match["quoted"])


def _amount(number: str, unit: str) -> Term:
    if unit and not is_unit(unit):
        raise ValueError(
            f"'{unit[:40]}' after {number[:40]} is no unit. Use s, ms, Hz, uV, uV^2 or %, or put "
            "a sign between the two."
        )
    if (amount := read_amount(f"{number} {unit}")) is None:
        raise ValueError(f"'{number[:40]}' is too large or too long. Use a shorter number.")
    return amount


class _Parser:
    """Each method reads one level of precedence, from `or` down to a single value."""

    def __init__(self, tokens: deque[Token], text: str) -> None:
        self._tokens, self._text = tokens, text
        self._depth = 0

    def whole(self) -> Term:
        term = self._either()
        if not self._tokens:
            return term
        if self._tokens[0] == ",":
            raise self._error("a comma is out of place. Use a decimal point in numbers")
        if self._tokens[0] == ")":
            raise self._error("a bracket closes that was not opened. Check the brackets")
        raise self._error("two values follow each other. Put a sign between them")

    def _error(self, cause: str) -> ValueError:
        return ValueError(f"in '{self._text[:80]}', {cause}.")

    def _take(self, *signs: str) -> str:
        if self._tokens and isinstance(sign := self._tokens[0], str) and sign in signs:
            self._tokens.popleft()
            return sign
        return ""

    def _series(self, operand: Callable[[], Term], *signs: str) -> Term:
        term = operand()
        while sign := self._take(*signs):
            term = self._operation(sign, term, operand())
        return term

    def _operation(self, name: str, *operands: Term) -> Term:
        if name in LOGIC and not all(map(is_condition, operands)):
            raise self._error(f"`{name}` needs comparisons. Write it like a > 1 and not b < 2")
        return Operation(name, operands)

    def _nested(self, read: Callable[[], Term]) -> Term:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"terms are nested more than {MOST_DEPTH} deep. Split it up")
        term = read()
        self._depth -= 1
        return term

    def _either(self) -> Term:
        return self._series(lambda: self._series(self._negation, "and"), "or")

    def _negation(self) -> Term:
        if self._take("not"):
            return self._operation("not", self._nested(self._negation))
        left, chain = self._sum(), None
        while sign := self._take(*COMPARISONS):  # `a < b < c` is `a < b and b < c`
            if chain and has_condition(left):  # it stands twice, so nesting would double the work
                raise self._error("a comparison lies between two others. Join them with `and`")
            link = Operation(sign, (left, right := self._sum()))
            left, chain = right, Operation("and", (chain, link)) if chain else link
        return chain or left

    def _sum(self) -> Term:
        return self._series(lambda: self._series(self._signed, "*", "/"), "+", "-")

    def _signed(self) -> Term:
        if sign := self._take("+", "-"):
            term = self._nested(self._signed)
            return Operation("negative", (term,)) if sign == "-" else term
        if name := self._take(*FUNCTIONS):
            self._take("(")
            return self._call(name)
        if self._take("("):
            return self._closed(self._nested(self._either))
        if not self._tokens or isinstance(value := self._tokens.popleft(), str):
            raise self._error("a value is missing beside a sign. Add it, or remove the sign")
        return value

    def _call(self, name: str) -> Term:
        operands = [self._nested(self._either)]
        while self._take(","):
            operands.append(self._nested(self._either))
        call = self._closed(Operation(name, tuple(operands)))
        if (len(operands) > 1) != (name in ("min", "max")):
            example = f"{name}(a, b)" if name in ("min", "max") else f"{name}(a)"
            raise self._error(f"`{name}` has the wrong number of values. Write it like {example}")
        return call

    def _closed(self, term: Term) -> Term:
        if not self._take(")"):
            raise self._error("a bracket is not closed. Check the brackets")
        return term
