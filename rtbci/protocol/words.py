"""The words that a protocol's participant reads, in the language of a session."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.errors import InputError, listing, suggest
from rtbci.feedback.base import describe_feedback
from rtbci.languages.shipped import shipped_languages, shipped_words
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.trials import VARIABLE, occurs, stimuli_of, variants
from rtbci.scenes import BREAK, Words

_SHOWN_KEYS = {"text", "instructions", "ask", "labels", "options"}


def languages_of(protocol: ProtocolFields) -> list[str]:
    """Return the languages that a session of this protocol can have."""
    return sorted({*shipped_languages(), *protocol.words})


def check_language(protocol: ProtocolFields, language: str, where: str) -> None:
    if language not in languages_of(protocol):
        raise InputError(f"{where}: {_no_such_language(protocol, language)}")


def words_of(protocol: ProtocolFields, language: str | None = None) -> Words:
    """Return the lab's words over the shipped ones. What neither has is English."""
    phrases, texts = _given(protocol, language or protocol.language)
    phrases = shipped_words().phrases | phrases
    return Words(phrases, {BREAK.content: phrases["pause"]} | texts)


def untranslated(protocol: ProtocolFields, language: str) -> list[str]:
    """Return warnings of what the participant would read in another language."""
    phrases, texts = _given(protocol, language)
    warnings = []
    if keys := [key for key in shipped_words().phrases if key not in phrases]:
        warnings.append(
            f"The screen has no translation into '{language}' for {listing(keys)}, and shows "
            f"those in English. Add them under words.{language}.screen."
        )
    # Without any translation, the texts are taken to be written in the protocol's own language.
    shown = shown_texts(protocol)
    is_foreign = _base(language) != _base(protocol.language) or any(each in texts for each in shown)
    left = [f"'{text[:40]}'" for text in shown if text not in texts]
    if is_foreign and left:
        warnings.append(
            f"The protocol has no translation into '{language}' for {listing(left)}, and shows "
            f"those as written. Add them under words.{language}.texts."
        )
    return warnings


def shown_texts(protocol: ProtocolFields) -> list[str]:
    """Return the protocol's own texts that have words, as the participant would read them."""
    return [text for text in dict.fromkeys(_texts(protocol)) if any(map(str.isalpha, text))]


def check_words(
    protocol: ProtocolFields, written: Any = None, uses: Mapping[str, Sequence[Place]] | None = None
) -> None:
    """Refuse an unknown language, and a translation of nothing. `uses` are the parameters'."""
    if protocol.language not in languages_of(protocol):
        raise SettingError(("language",), _no_such_language(protocol, protocol.language))
    # A file may serve several protocols, and so may hold texts that this one lacks.
    inline = [(code, own) for code, own in protocol.words.items() if own.texts and not own.file]
    if not inline:
        return
    known = dict.fromkeys(_texts(protocol))
    places = {place for each in (uses or {}).values() for place in each}
    templates = [_at(written, place) for place in places if _SHOWN_KEYS & {*place[-2:]}]
    for code, own in inline:
        for text in own.texts:
            if text not in known and not any(_can_give(each, text) for each in templates):
                way_out = suggest(text, shown_texts(protocol))
                message = f"the protocol shows no such text. {way_out}"
                raise SettingError(("words", code, "texts", text), message)


def _no_such_language(protocol: ProtocolFields, language: str) -> str:
    return (
        f"there are no words in '{language[:40]}'. Choose from: {listing(languages_of(protocol))}, "
        "or give them under `words` in the protocol."
    )


def _base(language: str) -> str:
    return language.partition("-")[0]


def _given(protocol: ProtocolFields, language: str) -> tuple[dict[str, str], dict[str, str]]:
    """Return the phrases and texts that exist in a language. `fr-CA` builds on `fr`."""
    base = _base(language)
    shipped = shipped_words(base) if base in shipped_languages() else Words({})
    phrases, texts = dict(shipped.phrases), dict(shipped.texts)
    for own in filter(None, map(protocol.words.get, (base, language))):
        phrases |= own.screen
        texts.update(own.texts)
    return phrases, texts


def _texts(protocol: ProtocolFields) -> Iterator[str]:
    yield from (run.instructions for step in protocol.run_steps() for run in step)
    for trial in protocol.trials.values():
        for values in variants(trial):
            for phase in (each for each in trial.phases if occurs(each.when, values)):
                yield from (s.content for s in stimuli_of(phase, values) if s.kind == "text")
    for name, settings in protocol.questions.items():
        question = settings.order(name)
        yield from (question.ask, *question.labels, *map(str, question.options))
    for feedback in protocol.feedback.values():
        yield from describe_feedback(feedback).texts


def _at(written: Any, place: Place) -> str:
    try:
        return str(reduce(lambda part, key: part[key], place, written))
    except LookupError:  # a key on the way has a parameter in it
        return ""


def _can_give(template: str, text: str) -> bool:
    """Tell whether some values of its parameters could turn a template into this text."""
    start = 0
    for part in VARIABLE.sub("\0", template).split("\0"):
        if (found := text.find(part, start)) < 0:
            return False
        start = found + len(part)
    return bool(template)
