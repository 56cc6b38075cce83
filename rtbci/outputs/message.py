"""A message to a device, as a rig writes it: text, or `{hex: …}` for raw bytes."""

from typing import Annotated, NamedTuple

from pydantic import WithJsonSchema

from rtbci.units import from_text

LEVEL = "{level}"
MOST_CHARACTERS = 1000


class Template(NamedTuple):
    text: str
    is_hex: bool = False

    def fill(self, number: float, decimals: int) -> str:
        """Put a number in place of `{level}`. Among raw bytes, it is one byte."""
        written = f" {round(number):02x} " if self.is_hex else f"{number:z.{decimals}f}"
        return self.text.replace(LEVEL, written)


def _read(given: object) -> Template:
    is_hex = isinstance(given, dict) and set(given) == {"hex"}
    text = given["hex"] if is_hex and isinstance(given, dict) else given
    if not isinstance(text, str) or not (text.strip() if is_hex else text):
        raise ValueError(
            "a message is text, or raw bytes like {hex: A0 01}. Put text with braces in quotes."
        )
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"this has more than {MOST_CHARACTERS:,} characters. Shorten it.")
    template = Template(text, is_hex)
    try:
        bytes.fromhex(template.fill(0, 0)) if is_hex else text.encode()
    except ValueError:
        raise ValueError(
            f"cannot make bytes of {text[:40]!a}. Write each raw byte as two digits, "
            "like {hex: A0 01}."
        ) from None
    return template


Message = Annotated[
    Template,
    from_text(_read, lambda each: {"hex": each.text} if each.is_hex else each.text),
    WithJsonSchema({"type": ["string", "number", "object"]}),
]
