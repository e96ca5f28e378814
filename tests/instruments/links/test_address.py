import pytest

from instruments.links.address import parse_adapter, parse_address


@pytest.mark.parametrize(
    "spellings",
    [
        ("GPIB0::17::INSTR", "gpib::17", "GPIB0::017"),
        ("ASRL3::INSTR", "ASRLCOM3::INSTR", "COM3", "com3"),
        ("ASRL/dev/ttyUSB0::INSTR", "/dev/ttyUSB0"),
        ("TCPIP::localhost::5025::SOCKET", "TCPIP0::127.0.0.1::5025::SOCKET"),
        ("TCPIP::Gateway::gpib0,17::INSTR", "TCPIP0::gateway::GPIB0,17"),
        ("TCPIP::gateway::INSTR", "TCPIP::gateway::inst0::INSTR"),
    ],
)
def test_every_spelling_of_an_address_has_one_key(spellings):
    assert len({parse_address(text).key for text in spellings}) == 1


def test_a_windows_port_is_given_to_visa_by_number():
    assert parse_address("COM12").resource == "ASRL12::INSTR"
    assert parse_adapter("PRLGX-ASRL::COM4::INTFC").resource == "ASRL4::INSTR"


def test_an_ethernet_adapter_has_a_default_port():
    assert parse_adapter("PRLGX-TCPIP0::box::INTFC").resource == "TCPIP0::box::1234::SOCKET"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("17", "not a VISA address"),
        ("GPIB0::31::INSTR", "0 to 30"),
        ("TCPIP::host::70000::SOCKET", "TCP ports"),
        ("GPIB0::17::INSTR\nCL", "not a VISA address"),
    ],
)
def test_bad_addresses(text, words):
    with pytest.raises(ValueError, match=words):
        parse_address(text)
