"""The library's messages name the command line's flags and commands. Here they get Python's names.

A message also quotes users' text, which may hold anything, and has to stay as it is.
"""

import re
from collections.abc import Iterator

PHRASES = {
    "`varve changes`": "`follow_changes()`",
    "`varve forget`": "`forget()`",
    "`varve init`": "`varve.create()`",
    "`varve load`": "`load()`",
    "`varve program`": "`replace_program()`",
    "`varve retract`": "`retract()`",
    "`varve run`": "`run()`",
    "`varve run --until`": "`run(until=...)`",
    "--best": "`best()`",
    "--entity": "`entity()`",
    "--follow": "`follow()`",
    "--drop-inputs": "`replace_program(..., drop_inputs=True)`",
    "--partial-history": "`replace_program(..., partial_history=True)`",
    "--multiline": "`multiline=True`",
    "--skip-unfinished": "`skip_unfinished=True`",
    "--strip-colours": "`strip_colours=True`",
    "--wait": "`wait=True`",
    "--models N": "`models=N`",
    "--quote '\"'": "quote='\"'",
    "--delimiter ' '": 'delimiter=" "',
    "--decimal . or --decimal ,": 'decimal="." or decimal=","',
    "or possible; --max-models": "or possible; `max_listed`",
    "as a PRED=FILE": "as a `Source`",
}

RENAMED = {"input-format": "format", "null": "nulls", "plugin": "plugins"}
FLAGS = [*RENAMED, *"""
    ambiguous-time columns date-order decimal delimiter encoding escape invalid-text map max-ahead
    max-facts max-models max-steps member memory model on-error pattern quote records rejects
    repeats row-number skip-lines table time-format timeout timezone wall-clock year""".split()]

# What a message may advise a flag to be. Any other word after a flag goes on with the sentence.
VALUE = (r"\d+|a,b,c|backslash|dmy|mdy|ymd|earlier|later|ordered|merge|none|replace|skip"
         r"|windows-1252|epoch(?:-[mun]s)?|excel|filetime|dotnet|webkit|cocoa|ntp|%[%\w]+")

ADVICE = re.compile(rf"""
    (?<![^\s(]) (?<!"\ ) (?:
        (?P<phrase>{"|".join(map(re.escape, sorted(PHRASES, key=len, reverse=True)))})
      | --map\ (?P<column>\w+)=(?:"(?P<field>.*?)"|(?P<word>\w+))
      | --(?P<flag>{"|".join(FLAGS)}) (?:
            [ =](?P<quote>(?=["']))
          | \ (?P<values>(?:{VALUE})(?:(?:,|\ or)\ (?:{VALUE}))*)
        )?
    ) (?(quote)|(?![\w=/-]|\.\w))""", re.VERBOSE)

USERS_TEXT = re.compile(r"""
      ^(?!--)[^"\n]*?(?:,\ (?:line|row)\ \d+[,:]|:\d+:\d+:)  # The name of a file.
    | (?<=\ )process\ \d+\ \(.*\)\ since  # The command of another writer.
    | (?<![^\s(])`(?!varve\ )[^`\n]*`  # Names, rules and SQL.
""", re.VERBOSE | re.MULTILINE)

QUOTE = re.compile(r'(?P<opens>(?<![^\s(\[{=])"(?![,;:)\]]))|"(?![^\s.,;:)\]}"])|(?P<ends>$)',
                   re.MULTILINE)


def quotations(text: str) -> Iterator[range]:
    """A quoted cell may have quotes of its own, in pairs or not, and they are not escaped."""
    start = end = depth = 0
    for quote in QUOTE.finditer(text):
        if quote["ends"] is not None or (quote["opens"] and depth == 0):
            yield range(start, end)
            start, depth = quote.start() if quote["opens"] else len(text), 0
        if quote["opens"]:
            depth += 1
        elif quote["ends"] is None:
            end, depth = quote.end(), max(depth - 1, 0)


def keyword_for(advice: re.Match[str]) -> str:
    if advice["phrase"]:
        return PHRASES[advice["phrase"]]
    if advice["column"]:
        return f'map={{"{advice["column"]}": "{advice["word"] or advice["field"]}"}}'
    keyword = RENAMED.get(advice["flag"], advice["flag"].replace("-", "_"))
    if advice["quote"] is not None:
        return f"{keyword}="
    if not advice["values"]:
        return f"`{keyword}`"
    first, *rest = re.split("(, | or )", advice["values"])
    others = "".join(f'{joint}"{value}"' for joint, value in zip(rest[::2], rest[1::2]))
    return f'{keyword}={first}' if first.isdigit() else f'{keyword}="{first}"{others}'


def in_python(message: str, quoted: str = "") -> str:
    """`quoted` is users' text that the message may have without quotes."""
    kept = [*quotations(message), *(range(*each.span()) for each in USERS_TEXT.finditer(message))]
    if (at := message.find(quoted)) >= 0:
        kept.append(range(at, at + len(quoted)))
    return ADVICE.sub(lambda advice: advice[0] if any(advice.start() in span for span in kept)
                      else keyword_for(advice), message)
