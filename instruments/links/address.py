"""VISA resource names, and the two that stand for a Prologix adapter."""

import os
import re
from dataclasses import dataclass

_GPIB = re.compile(r"GPIB(\d*)::(\d+)(?:::(\d+))?(?:::INSTR)?", re.I)
_SOCKET = re.compile(r"TCPIP\d*::([^\s:]+)::(\d+)::SOCKET", re.I)
_VXI11 = re.compile(r"TCPIP\d*::([^\s:]+)(?:::(?!INSTR$)([a-z][^\s:]*))?(?:::INSTR)?", re.I)
_SERIAL = re.compile(r"ASRL((?:(?!::)\S)+)(?:::INSTR)?", re.I)
_BARE_SERIAL = re.compile(r"(COM\d+|/dev/[^\s:]+)", re.I)
_USB = re.compile(r"USB\d*::\S+", re.I)
_PROLOGIX_ETHERNET = re.compile(r"PRLGX-TCPIP\d*::([^\s:]+)(?:::(\d+))?::INTFC", re.I)
_PROLOGIX_USB = re.compile(r"PRLGX-ASRL\d*::(\S+)::INTFC", re.I)
_PROLOGIX_PORT = 1234
_LAST_GPIB_ADDRESS = 30
_LAST_TCP_PORT = 65535


@dataclass(frozen=True)
class Address:
    """`key` is the same for every spelling of one address. `gpib` is (primary[, secondary])."""

    resource: str
    key: str
    is_serial: bool = False
    is_socket: bool = False
    gpib: tuple[int, ...] = ()


def parse_address(text: str) -> Address:
    if found := _GPIB.fullmatch(text):
        numbers = tuple(int(number) for number in found.groups()[1:] if number)
        if max(numbers) > _LAST_GPIB_ADDRESS:
            raise ValueError(f"{text!r}: GPIB addresses run from 0 to {_LAST_GPIB_ADDRESS}.")
        on_bus = "::".join(map(str, numbers))
        resource = f"GPIB{int(found[1] or 0)}::{on_bus}::INSTR"
        return Address(resource, resource, gpib=numbers)
    if found := _SOCKET.fullmatch(text):
        return _socket(found[1], int(found[2]))
    if found := _VXI11.fullmatch(text):
        return Address(text, f"{_host(found[1])}/{(found[2] or 'inst0').lower()}")
    if found := _SERIAL.fullmatch(text) or _BARE_SERIAL.fullmatch(text):
        return _serial(found[1])
    if _USB.fullmatch(text):
        return Address(text, text.upper())
    raise ValueError(
        f"{text!r} is not a VISA address. Write it like GPIB0::17::INSTR, COM3, /dev/ttyUSB0, "
        "TCPIP::host::gpib0,17::INSTR or TCPIP::host::5025::SOCKET."
    )


def parse_adapter(text: str) -> Address:
    """The socket or serial port on which a Prologix adapter listens."""
    if found := _PROLOGIX_ETHERNET.fullmatch(text):
        return _socket(found[1], int(found[2] or _PROLOGIX_PORT))
    if found := _PROLOGIX_USB.fullmatch(text):
        return _serial(found[1])
    raise ValueError(
        f"{text!r} is not a Prologix adapter. Write it like PRLGX-TCPIP::host::1234::INTFC, "
        "PRLGX-ASRL::/dev/ttyUSB0::INTFC or PRLGX-ASRL::COM3::INTFC."
    )


def _socket(host: str, port: int) -> Address:
    if not 0 < port <= _LAST_TCP_PORT:
        raise ValueError(f"TCP ports run from 1 to {_LAST_TCP_PORT}, and {port} is not one.")
    return Address(f"TCPIP0::{host}::{port}::SOCKET", f"{_host(host)}:{port}", is_socket=True)


def _serial(port: str) -> Address:
    # VISA puts COM in front of a Windows port's number itself.
    port = re.sub(r"^COM(?=\d+$)", "", port, flags=re.I)
    key = os.path.realpath(port) if port.startswith("/") else f"serial {port}"
    return Address(f"ASRL{port}::INSTR", key, is_serial=True)


def _host(name: str) -> str:
    return "127.0.0.1" if name.lower() == "localhost" else name.lower()
