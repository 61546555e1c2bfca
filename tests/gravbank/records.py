"""Simulated records of the fixed formats, typed field by field from their descriptions."""

EOL_RECORD = "".join(
    [
        *("12345678", "-3391234", "  1841234", " 3", " 2", "1", "  123456", " 1", " 4", " 3"),
        *("        ", "979300123", "  3991", " -9828", "  5", "  7", "   123", " 4", "2670"),
        *(" 2", "   -15", "001234", " 47", "042", "0", "1", "   0012", "    17"),
    ]
)
EOS_RECORD = "".join(
    [
        *("60000001", "       0", "-17950000", " 5", " 7", "2", " -400000", " 1", " 7", " 3"),
        *("        ", "978044190", "  1234", " 28785", " 20", "   ", "      ", "  ", "    "),
        *("50", " 6", "      ", "515452500", "105", " -579", "999", "0", "0", "     A1"),
        *("     5", "  2", "    77"),
    ]
)
MGD77_RECORD = "".join(
    [
        *("5", "AB0001  ", "-03", "1982", "08", "13", "01", "09500", "+2120030", "-15798750"),
        *("1", "999999", "045670", "99", "9", "999999", "999999", "+99999", "9", "+9999"),
        *("+99999", "9787500", "-00579", "+0094", "L12  ", "999999", "9"),
    ]
)


def edited(record, first, text):
    """The record with `text` from column `first` on."""
    return record[: first - 1] + text + record[first - 1 + len(text) :]


def text_of(*lines):
    return "".join(f"{line}\n" for line in lines).encode()


def mgd77_cards(survey="AB0001", formula="2", datum="2", platform="1"):
    cards = [" " * 78] * 24
    cards[0] = edited(edited(cards[0], 1, f"4{survey:8}MGD77"), 40, "Ocean Institute")
    cards[1] = edited(edited(cards[1], 19, "Albatross"), 40, platform)
    cards[3] = edited(cards[3], 1, "19820813")
    cards[13] = edited(edited(cards[13], 6, formula), 24, datum)
    cards[14] = edited(cards[14], 1, "9789312")
    return [f"{card}{number:02}" for number, card in enumerate(cards, 1)]


def tabbed(fields):
    """A row of MGD77T from its fields by number, without its trailing empty ones."""
    return "\t".join(str(fields.get(number, "")) for number in range(1, max(fields) + 1))


def m77t_row(changes=None):
    fields = {1: "AB0001", 2: 0, 3: 19990818, 4: "0001", 5: -36.85, 6: -73.83, 23: -9.5}
    return tabbed(fields | (changes or {}))


def h77t_row(changes=None):
    return tabbed({1: "AB0001", 2: "MGD77T", 8: "Albatross", 9: 1, 47: 2, 49: 2} | (changes or {}))
