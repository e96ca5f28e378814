"""PyVISA-py's faults, each against a bare server on loopback or a pty."""

import os
import socket
import sys

import pytest

from instruments.errors import BenchError, LinkLost
from instruments.links.address import parse_address
from instruments.links.port import VisaPort


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)
        yield server


def port_to(server, timeout=20):
    address = parse_address(f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET")
    return VisaPort(address, "@py", timeout)


def test_nobody_listening_is_a_lost_link():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        with pytest.raises(LinkLost):
            port_to(bound, timeout=3).send(b"*IDN?\n")


def test_a_closed_connection_is_seen_and_the_next_message_connects_again(listener):
    port = port_to(listener)
    port.send(b"A\n")
    listener.accept()[0].close()
    with pytest.raises(LinkLost):
        port.receive(20)
    port.send(b"B\n")
    with listener.accept()[0] as far:
        assert far.recv(10) == b"B\n"
    port.close()


def test_a_write_to_a_peer_that_reads_nothing_ends(listener):
    port = port_to(listener, timeout=0.05)
    with pytest.raises(LinkLost, match="accepts no more"):
        for _ in range(100_000):
            port.send(b"x" * 4000)


def test_a_long_reply_arrives_whole_and_silence_is_no_error(listener):
    port, reply = port_to(listener), b"+1.000000E-12," * 1601 + b"\n"
    port.send(b"DATA?\n")
    with listener.accept()[0] as far:
        assert port.receive(0.01) == b""
        far.sendall(reply)
        heard = b""
        while not heard.endswith(b"\n"):
            heard += port.receive(20)
        assert heard == reply
    port.close()


def test_without_pyvisa_pys_inner_socket_as_with_a_vendors_visa(listener, monkeypatch):
    monkeypatch.setattr(VisaPort, "_session", lambda _: None)
    port = port_to(listener)
    port.send(b"A?\n")
    with listener.accept()[0] as far:
        assert port.unread() == b""
        far.sendall(b"+1\n")
        assert port.receive(20) == b"+1\n"
    port.close()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")
def test_a_serial_port_has_the_sr570s_settings_and_is_lost_when_unplugged():
    import termios

    far, near = os.openpty()
    port = VisaPort(parse_address(os.ttyname(near)), "@py", 20)
    port.send(b"SENS 27\r\n")
    assert os.read(far, 100) == b"SENS 27\r\n"
    _, _, control, _, _, speed, _ = termios.tcgetattr(near)
    assert speed == termios.B9600
    assert control & (termios.CSIZE | termios.CSTOPB | termios.PARENB) == (
        termios.CS8 | termios.CSTOPB
    )
    assert port.receive(0.01) == b""
    os.write(far, b"S")
    assert port.receive(20) == b"S"
    os.close(far)
    os.close(near)
    with pytest.raises(LinkLost):
        port.receive(20)


def test_a_missing_visa_library_names_the_remedy(listener):
    address = parse_address(f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET")
    with pytest.raises(BenchError, match='visa_library = "@py"'):
        VisaPort(address, "@absent", 1).send(b"*IDN?\n")
