import pytest

from ied.models.files.encoding import WESTERN, decode, wide_encoding

WIDE = ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


def configuration(station="Sub", name="I{}", unit="A", signals=0):
    currents = [f"{n},{name.format(p)},{p},,{unit},0.1,0,0,-32767,32767,300,1,S\n" for n, p in enumerate("abc", 1)]
    status = [f"{n},Trip signal {n},,,0\n" for n in range(signals)]
    end = "50\n1\n4000,3\n02/03/2020,10:00:00.250000\n02/03/2020,10:00:00.250000\nASCII\n1\n"
    return "".join([f"{station},Relay,1999\n{3 + signals},3A,{signals}D\n", *currents, *status, end])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", *WIDE])
@pytest.mark.parametrize("text", ["Date,H2\n2024-01-01,5\n", "H₂,CO₂ – ≤\n1,2\n", configuration("变电站", "Ток {}")])
def test_unicode_needs_no_byte_order_mark(text, encoding):
    assert decode(text.encode(encoding)) == text
    assert bool(wide_encoding(text.encode(encoding))) == (encoding in WIDE)


@pytest.mark.parametrize("signals", [0, 500])
@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", {"station": "Süd"}),
        ("cp1252", {"name": "I{} primär", "unit": "µA"}),
        ("cp1252", {"unit": "°C"}),
        ("cp1251", {"station": "ПС Южная"}),
        ("cp1251", {"name": "I{} ВН"}),
        ("cp1251", {"unit": "кА"}),
        ("gbk", {"name": "高压侧I{}"}),
        ("gbk", {"name": "高壓側{}相電流"}),
    ],
)
def test_a_few_names_among_many_numbers_tell_the_code_page(encoding, words, signals):
    text = configuration(**words, signals=signals)
    assert decode(text.encode(encoding)) == text


def test_one_word_at_the_end_of_a_long_file():
    text = "<DA/>\n" * 100_000 + "<!-- Süd -->"
    assert decode(text.encode("cp1252"), WESTERN) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "cp1251"])
def test_padding_does_not_hide_the_encoding(encoding):
    text = configuration("ПС Южная") + "\0" * 4096
    assert decode(text.encode(encoding)) == text


def test_bytes_that_are_no_text_are_left_to_the_parser():
    assert decode(b"") == ""
    assert "0123456789" in decode(bytes(range(256)))
