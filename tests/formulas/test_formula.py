import math
import random

import pytest

from rtbci.formulas.amounts import HERTZ, MICROVOLTS, PLAIN, POWER, read_amount, written_like
from rtbci.formulas.formula import parse_condition, parse_formula

VALUES = {"a": 2.0, "b": -0.5, "c": 3.25, "mu-left": 7.0, "feedback.x": 1.0, "none": math.nan}


def random_number(rng, depth):
    """Python writes these the same way, and so can be the judge of precedence."""
    if depth == 0:
        return rng.choice(["a", "b", "c", "1.5", "4"])
    one, other = random_number(rng, depth - 1), random_number(rng, rng.randrange(depth))
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "-{}", "({})", "min({}, {})"]
    return rng.choice([*forms, "max({}, {})", "abs({})", "log({})", "sqrt({})"]).format(one, other)


def random_condition(rng, depth):
    if depth == 0:
        signs = rng.choices(["<", "<=", ">", ">=", "==", "!="], k=rng.choice([1, 1, 2]))
        return random_number(rng, 1) + "".join(f" {s} {random_number(rng, 0)}" for s in signs)
    one, other = random_condition(rng, depth - 1), random_condition(rng, 0)
    return rng.choice(["{} and {}", "{} or {}", "not {}", "({})", "{1} and {0}"]).format(one, other)


def test_random_formulas_agree_with_python():
    rng, compared = random.Random(0), 0
    for make in (random_number, random_condition) * 1000:
        text = make(rng, rng.randrange(5))
        value = parse_formula(text).value(VALUES)
        try:
            expected = eval(text, {"log": math.log, "sqrt": math.sqrt}, VALUES)
        except (ValueError, ZeroDivisionError):
            assert math.isnan(value), text
            continue
        if not math.isnan(value):  # Python skips a side without value, where the other decides
            compared += 1
            assert value == expected, text
    assert compared > 1500


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-25 %", -0.25),
        ("b<-25%", 1),
        ("500 ms + 1 min", 60.5),
        ("0.02 mV == 20 µV AND 4 uV^2 == 4 µV²", 1),
        ("`mu-left` − 2 × a ≥ 3", 1),
        ("min(1 min, 2 s)", 2),
        ("feedback.x >= 1", 1),
        ("(a > 1) * 3", 3),
    ],
)
def test_formulas_as_people_write_them(text, expected):
    assert parse_formula(text).value(VALUES) == expected


@pytest.mark.parametrize(
    "text",
    ["none * 0", "min(a, none)", "max(none, a)", "a > 1 or none > 1", "not none > 1", "none != 1"],
)
def test_no_value_in_gives_no_value_out(text):
    formula = parse_formula(text)
    assert math.isnan(formula.value(VALUES))
    assert not formula.is_met(VALUES)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a", "is no condition"),
        ("a <", "a value is missing"),
        ("(a > 1", "not closed"),
        ("a > 1)", "was not opened"),
        ("a > 0,5", "decimal point"),
        ("a = 1", "Write =="),
        ("a > 1 && b > 1", "Write `and`"),
        ("a > 20 kg", "'kg' after 20 is no unit"),
        ("a and b > 1", "`and` needs comparisons"),
        ("exp(a) > 1", "no function 'exp'"),
        ("log(a, b) > 1", "like log(a)"),
        ("__import__('os').getpid() > 1", "no function"),
        ("a > 1e999", "too large"),
        ("(" * 30 + "a" + ")" * 30, "nested more than 20"),
        ("a+" * 150 + "a > 1", "up to 200"),
        ("a" * 1001, "up to 1,000"),
        ("1 < (1 < a < 3) < 3", "between two others"),
    ],
)
def test_a_wrong_condition_says_why(text, words):
    with pytest.raises(ValueError, match=r"\.$") as raised:
        parse_condition(text)
    assert words in str(raised.value)


def test_any_text_is_read_or_refused():
    rng, read = random.Random(1), 0
    pieces = [*"ab()+-*/<>=!,.`$%{} 09e", "and", "not", "log", "min", "uV", "٣", "²", "\n"]
    for _ in range(5000):
        try:
            formula = parse_formula("".join(rng.choices(pieces, k=rng.randrange(7))))
        except ValueError:
            continue
        read += 1
        assert not math.isinf(formula.value(VALUES))
    assert read > 100


def test_units_follow_the_arithmetic():
    units = {"mu": POWER, "emg": MICROVOLTS, "erd": PLAIN}
    for text, unit in {
        "sqrt(mu) + emg": MICROVOLTS,
        "mu / (emg * emg) - 25 %": PLAIN,
        "2 * emg + 1": MICROVOLTS,
        "1 / 100 ms": HERTZ,
        "log(mu)": PLAIN,
        "plug_in * 2 > 3 Hz": PLAIN,
    }.items():
        assert parse_formula(text).unit(units) == unit, text
    for text in ("mu > 20 uV", "erd < 2 s", "max(emg, 3 Hz)", "emg > 25 %"):
        with pytest.raises(ValueError, match="the units do not fit"):
            parse_formula(text).unit(units)


def test_amounts_are_written_as_they_are_read():
    assert read_amount("100 ms") == read_amount("0.1 s")
    assert read_amount(read_amount("-3 mV").text) == (-3000, MICROVOLTS)
    assert [written_like(-0.3, "-25 %"), written_like(0.25, "1 ms")] == ["-30 %", "250 ms"]
