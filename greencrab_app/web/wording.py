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
    r"coast\.toml": "the description of the coast",
}
_PHRASES = {
    r"\bthe mapping ignores": "you chose to leave out",
    r"\bThe mapping ignores": "You chose to leave out",
    r"\bthe mapping has": "your answers have",
    r", from the mapping": ", from your answer",
    r"Take one out of its \[files\]": "Change one of your answers",
    r"give --season all-year or --hemisphere south": "change the months or the hemisphere under “Your season”",
    r"give --hemisphere south": "choose South under “Your season”",
    r", or name it in a mapping file: .*\.": ".",
    r" unless a mapping(?:'|&#39;)s \[scales\] gives a factor": "",
    r"in the scenario(?:'|&#39;)s file": "under “Programme”",
    r"so there is no coast\.toml": "so no plan for it can be made",
    r"The fit( of [^.<]{1,100})? has not converged": r"The estimate\1 has not settled",
    r"The advice follows (?:coast_)?plan\.": "The advice follows your plan.",
    r" with `greencrab \w+`": "",
    r"(?<![\w/\\])(?:sheets|season)[/\\](?:waiting[/\\])?(?=[\w.-]+\.\w)": "",  # the folder of a user's sheet
}
"""What the commands say, and what a screen says in its place."""
_FOR_COMMANDS = re.compile(
    r"<code>|(?<!\S)--[a-z]|`greencrab |\bleft_out\.csv|\b[Mm]apping(?: file|(?:'|&#39;)s )|R-hat|\bESS\b|CONVERGED"
    r"|effective draws|draws diverged|The chains never"
)
_SENTENCE = re.compile(r"(?s).+?(?:[.!?](?:\s+|$)|\n|$)")


def tabs(text: str) -> str:
    """With a workbook's tabs named in words, and not as the commands take them."""
    return re.sub(r"(?i)(\.xls[xm])#", r"\1, tab ", text)


def _in_plain_words(text: str) -> str:
    for phrase, words in _PHRASES.items():
        text = re.sub(phrase, words, text)
    return tabs(text)


def _without_commands(text: str) -> str:
    return "".join(sentence for sentence in _SENTENCE.findall(text) if not _FOR_COMMANDS.search(sentence)).strip()


def message(error: object, folder: Path) -> str:
    """A message about the project in `folder`. The user's sheets keep their names."""
    text = re.sub(re.escape(str(folder)) + r"[/\\]", "", str(error))
    for name, words in _OWN_FILES.items():
        text = re.sub(rf"(?<!\S)(?:\S*[/\\])?(?:{name})", words, text)
        text = re.sub(rf"(^|\. ){words}", rf"\1{words.capitalize()}", text)
    text = _in_plain_words(text)
    return _without_commands(text) or re.sub(r"(?<!\S)--(?=[a-z])", "", text)


def page(markup: str) -> str:
    """A page less the sentences that are meant for users of the commands."""

    def trimmed(element: re.Match[str]) -> str:
        opening, tag, text = element.groups()
        if not _FOR_COMMANDS.search(text) or (tag == "td" and "<code>" not in text):
            return element[0]
        kept = _without_commands(" ".join(text.split()))
        return f"{opening}{kept}</{tag}>" if kept or tag == "td" else ""

    return re.sub(r"(?s)(<(p|li|td|figcaption)\b[^>]*>)([^\0]{0,5000}?)</\2>", trimmed, _in_plain_words(markup))
