"""Seeded damage to a text, of the kinds that editors, transfers and slips of a hand do."""

import os
import random
import re

COUNT = int(os.environ.get("JAXATT_MUTANTS", 150))
PIECES = [
    *'"""\'#%,;\t =[]{}<>&/\\.:-+e019Té\n\r\x00\x0c\u2028',
    *("", "nan", "inf", "1e999", "9" * 30, "true", " deg", "[deg]", '""', "COMMENT "),
]


def mutants(text):
    """Copies with one to three faults each. JAXATT_MUTANTS sets how many."""
    generator = random.Random(0)
    for _ in range(COUNT):
        mutant = text
        for _ in range(generator.choice([1, 1, 2, 3])):
            mutant = damaged(mutant, generator)
        yield mutant


def damaged(text, generator):
    lines = text.splitlines(keepends=True) or [""]
    row = generator.randrange(len(lines))
    other = generator.randrange(len(lines))
    line = lines[row]
    place = generator.randint(0, len(line))
    piece = generator.choice(PIECES)
    match generator.randrange(10):
        case 0:
            lines[row:] = [line[:place]]
        case 1:
            del lines[row]
        case 2:
            lines[row], lines[other] = lines[other], line
        case 3:
            lines.insert(other, line)
        case 4:
            lines[row] = piece + line
        case 5 | 6:
            # Words and their separators alternate.
            parts = re.split(r"([\s,;=<>\[\]]+)", line)
            word = generator.randrange(0, len(parts), 2)
            parts[word] = piece + generator.choice(["", parts[word]])
            lines[row] = "".join(parts)
        case _:
            lines[row] = line[:place] + piece + line[place + generator.randrange(2) :]
    return "".join(lines)
