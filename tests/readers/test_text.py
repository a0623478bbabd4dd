import pytest

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers.text import CHUNK_BYTES, read_toml, text_lines


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_toml_in_any_unicode_form(save, encoding, end):
    assert read_toml(save(f'name = "Zoë"{end}[a]{end}b = 1'.encode(encoding))) == {"name": "Zoë", "a": {"b": 1}}


def test_a_code_page_is_harmless_in_a_comment_and_refused_in_a_value(save):
    assert read_toml(save("a = 1  # 500 µs".encode("cp1252"))) == {"a": 1}
    with pytest.raises(InputError, match="line 2: the text is not UTF-8"):
        read_toml(save('# µs\na = "Zoë"'.encode("cp1252")))


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("b = 1,5", "with a point"),
        ("b = \u201cx\u201d", "straight quotes"),
        ('b = "C:\\Users\\x.csv"', "single quotes"),
        ("b = True", "lower case"),
        ("b = 5 ms", "number alone"),
        ("b = warm", "quotes"),
        ("b =\u00a01", "no-break"),
        ("b: 1", "key = value"),
    ],
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_a_toml_error_names_the_line_and_the_mend(save, line, mend, end):
    with pytest.raises(InputError, match=f"line 2: .*{mend}"):
        read_toml(save(f"a = 1\n{line}{end}"))


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a = " + "9" * 5000, 'a = "open'])
def test_extreme_toml_is_a_message(save, text):
    with pytest.raises(InputError):
        read_toml(save(text))


@pytest.mark.parametrize("shift", range(5))
def test_characters_and_line_ends_survive_a_chunk_boundary(save, shift):
    first = "x" * (CHUNK_BYTES - shift) + "€"
    assert list(text_lines(save(f"{first}\r\nend"))) == [f"{first}\n", "end"]
