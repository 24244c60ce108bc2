"""The commands' messages and pages as a screen shows them: with no flag, command or file of our own."""

import re
from pathlib import Path

_OWN_FILES = {
    r"posterior\.nc": "the population estimate",
    r"programme\.toml": "the programme",
    r"mapping\.toml": "the list of your answers",
    r"project\.toml": "the project’s list of settings",
    r"(?:plan|policy)\.json|arrays-\w+\.npz": "the plan",
    r"region\.json": "the map of the coast",
}
_PHRASES = {"the mapping ignores": "you chose to leave out", "the mapping has": "your answers have"}
_FOR_COMMANDS = re.compile(
    r"<code>|(?<!\S)--[a-z]|`greencrab |\bleft_out\.csv|\b[Mm]apping(?: file|(?:'|&#39;)s )|R-hat|\bESS\b|CONVERGED"
)
_SENTENCE = re.compile(r"(?s).+?(?:[.!?](?:\s+|$)|\n|$)")
_SHEETS_FOLDER = re.compile(r"(?<![\w/\\])(?:sheets|season)[/\\](?:waiting[/\\])?(?=[\w.-]+\.\w)")


def _in_plain_words(text: str) -> str:
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    return _SHEETS_FOLDER.sub("", text)


def _without_commands(text: str) -> str:
    return "".join(sentence for sentence in _SENTENCE.findall(text) if not _FOR_COMMANDS.search(sentence)).strip()


def message(error: object, folder: Path) -> str:
    """A message about the project in `folder`. The user's sheets keep their names."""
    text = re.sub(re.escape(str(folder)) + r"[/\\]", "", str(error))
    for name, words in _OWN_FILES.items():
        text = re.sub(rf"(?<!\S)(?:\S*[/\\])?(?:{name})", words, text)
        text = re.sub(rf"(^|\. ){words}", rf"\1{words.capitalize()}", text)
    text = re.sub(r" with `greencrab \w+`", "", text)
    return _in_plain_words(_without_commands(text) or re.sub(r"(?<!\S)--(?=[a-z])", "", text))


def page(markup: str) -> str:
    """A page less the sentences that are meant for users of the commands."""

    def trimmed(element: re.Match[str]) -> str:
        opening, tag, text = element.groups()
        if not _FOR_COMMANDS.search(text) or (tag == "td" and "<code>" not in text):
            return element[0]
        kept = _without_commands(" ".join(text.split()))
        return f"{opening}{kept}</{tag}>" if kept or tag == "td" else ""

    return _in_plain_words(re.sub(r"(?s)(<(p|li|td|figcaption)\b[^>]*>)([^\0]{0,5000}?)</\2>", trimmed, markup))
