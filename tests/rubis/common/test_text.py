from rubis.common.text import NOT_ASCII, header_line, printable


def test_only_what_could_do_harm_is_escaped():
    assert printable("é\\'\x1b[2J\n\udcff") == r"é\'\x1b[2J\n\udcff"
    assert printable("#é#", f"{NOT_ASCII}|^#") == r"\x23\xe9#"


def test_a_line_of_a_header():
    assert header_line("a\r\n b\u2028'é\"\0\\") == r"a b \x27\xe9\x22\x00\\"
    assert header_line("abcdefgh", 6) == "abc..."
