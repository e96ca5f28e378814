"""The links, the clocks and the state file. PyVISA-py is the independent client."""

import json
import socket
import sys
import time

import numpy as np
import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st

from simulators import Quirks, SimulatedBench

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@pytest.fixture
def visa():
    opened = []

    def open_resource(name, **options):
        opened.append(pyvisa.ResourceManager("@py").open_resource(name, timeout=20000, **options))
        return opened[-1]

    open_resource.close = lambda: [opened.pop().close() for _ in range(len(opened))]
    return open_resource


@pytest.mark.parametrize(
    "link", ["vxi11", "prologix", pytest.param("prologix-usb", marks=needs_pty)]
)
def test_pyvisa_reaches_the_bus(visa, link):
    with SimulatedBench("nmos", link=link) as bench:
        try:
            if bench.adapter:
                visa(bench.adapter).write("++read_tmo_ms 3000")
            smu, analyzer = (
                visa(bench.addresses[role], open_timeout=20000) for role in ("smu", "analyzer")
            )
            assert smu.query("*IDN?") == "HEWLETT PACKARD,4142B,0,4.20\r\n"
            assert smu.query("CN 1;DV 1,0,+1E+0,1E-2;ERR?") == "0,0,0,0\r\n"
            assert smu.read_stb() == 24
            analyzer.write("FREQ:RES 1600;:FORM:DATA REAL,64;:ABOR;:INIT;*WAI")
            axis = analyzer.query_binary_values("CALC1:X:DATA?", "d", is_big_endian=True)
            assert axis == list(32.0 * np.arange(2049))
            assert bench.state()["bias_on"]
            smu.clear()
            assert smu.query("*LRN? 1") == "CL1\r\n"
        finally:
            visa.close()


def test_a_gateway_times_out_and_knows_its_addresses(visa):
    with SimulatedBench(link="vxi11") as bench:
        analyzer = visa(bench.addresses["analyzer"], open_timeout=20000)
        analyzer.timeout = 10
        with pytest.raises(pyvisa.VisaIOError, match="TMO"):
            analyzer.read()
        analyzer.timeout = 20000
        assert analyzer.query("SYST:ERR?").startswith("-420")
        with pytest.raises(Exception, match="error creating link"):
            visa(bench.addresses["analyzer"].replace(",11::", ",12::"), open_timeout=20000)
        visa.close()


@needs_pty
def test_the_sr570_on_a_serial_port(visa):
    with SimulatedBench(serial="pty") as bench:
        for sens in (20, 21):
            port = visa(bench.addresses["amplifier"], stop_bits=pyvisa.constants.StopBits.two)
            assert port.query(f"SENS {sens}") == f"SENS {sens}\r\n"
            visa.close()
        assert bench.state()["sensitivity"] == 1e-5


@pytest.fixture
def adapter(new_bench):
    def connect(**options):
        r = new_bench("nmos", link="prologix", **options)
        wire = r.wire(r.bench.adapter)
        wire.send("++auto 0", "++addr 17")
        return wire

    return connect


def test_an_unread_reading_shifts_the_later_ones(adapter):
    wire = adapter()
    wire.send("CN 1", "TV 1,0", "TI 1,0", "NUB?")
    assert [wire.ask("++read eoi")[:3] for _ in range(3)] == ["2", "NAV", "NAI"]


def test_an_unread_reply_is_an_error_on_the_analyzer(adapter):
    wire = adapter()
    wire.send("++addr 11", "*IDN?", "SYST:ERR?")
    assert wire.ask("++read eoi").startswith("-410")


def test_the_adapter_gives_up_on_a_slow_reply(adapter):
    wire = adapter()
    wire.send("++read_tmo_ms 50", "CN 1;AV -10", "TV 1,0", "++read eoi")
    assert wire.silent()
    assert wire.ask("++read eoi").startswith("NAV")
    wire.send("++read_tmo_ms 3000", "TV 1,0")
    assert wire.ask("++read eoi").startswith("NAV")


def test_the_adapter_swallows_a_plus_that_is_not_escaped(adapter):
    wire = adapter()
    wire.send("DV 1,0,1E+0", "DV 1,0,1E\x1b+0")
    assert [text for _, _, text in wire.bench.messages] == ["DV 1,0,1E0", "DV 1,0,1E+0"]


def test_an_old_smu_may_need_its_line_feed(adapter):
    wire = adapter(quirks=Quirks(eoi_ends_command=False))
    wire.send("++eos 3", "*IDN?", "++read eoi")
    assert wire.silent()
    wire.send("++clr", "++eos 2", "*IDN?")
    assert "4142B" in wire.ask("++read eoi")


def test_the_state_file_is_ahead_of_the_reply(new_bench, tmp_path):
    path = tmp_path / "state.json"
    r = new_bench(state_file=path)
    for command, live in (("ERR?", False), ("CN 2;ERR?", True), ("CL;ERR?", False)):
        r.smu.socket.sendall(command.encode() + b"\n")
        r.smu.file.readline()
        assert json.loads(path.read_text())["bias_on"] is live
    r.amplifier.send("BSON 1")
    r.bench.close()
    assert json.loads(path.read_text()) == r.state()
    assert r.state()["bias_on"]
    assert [each.name for each in tmp_path.iterdir()] == ["state.json"]


def test_a_seed_repeats_exactly(new_bench):
    def run(seed):
        r = new_bench("npn", seed=seed)
        r.bias(2e-6, 2, 21)
        r.prepare(count=3, range_db=-11)
        return list(r.spectrum()[1]), r.smu.ask("TV 1,0"), r.now()

    assert run(1) == run(1)
    assert run(1)[0] != run(2)[0]


def test_a_fast_clock_gives_the_same_spectrum(new_bench):
    spectra = []
    for speed in (None, 20000):
        r = new_bench("resistor", {"HUM": 0}, speed=speed)
        r.prepare(count=30)
        spectra.append(r.spectrum()[1])
    assert spectra[0] / spectra[1] == pytest.approx(1, rel=1e-6)


def test_a_busy_bench_does_not_shorten_the_wait_after_a_gain_change(new_bench):
    r = new_bench("open", meter=True, speed=5000)
    with r.bench._engine._lock:
        r.amplifier.socket.sendall(b"SENS 21\n")
        time.sleep(2 / 5000)
        r.meter.socket.sendall(b"READ?\n")
    assert abs(float(r.meter.file.readline())) < 0.01


def test_a_real_time_bench_takes_real_time(new_bench):
    r = new_bench("open", meter=True, speed=4)
    start = time.perf_counter()
    r.meter.ask("READ?")
    assert time.perf_counter() - start > 0.4 / 4 - 0.01


WORDS = (
    *("CN", "DV", "DI", "TI", "TV?", "MM", "XE", "RMD?", "AV", "FMT", "SIT", "*LRN?", "US", "DZ"),
    *("FREQ:SPAN", ":FREQ:STOP", ":FREQ:STAR", ":VOLT1:RANG", ":CALC9:FEED", ":INP2", ":INIT"),
    *(":TCAP:LENG", ":SWE:OVER", ":AVER:COUN", ":CONF:VOLT:DC", ":PAGE:CHAN:SMU7:MODE", "SENS"),
)
ARGUMENTS = ("1", "0", "-1", "1.5", "1E999", "1E-999", "1E300", "", "MAX", "UP", "'", "é", "1 V")


@given(
    st.sampled_from(["4142B", "4156C"]),
    st.lists(st.tuples(st.sampled_from(WORDS), st.lists(st.sampled_from(ARGUMENTS), max_size=5))),
)
def test_nonsense_never_stops_an_instrument(smu, commands):
    lines = [f"{word} {','.join(arguments)}\n" for word, arguments in commands]
    text = "".join(["US\nCN\n", *lines, "\n:CALC1:DATA?\n*IDN?\n"]).encode()
    with SimulatedBench(smu=smu, meter=True) as bench:
        for role, address in bench.addresses.items():
            with socket.create_connection(("127.0.0.1", int(address.split("::")[2])), 20) as wire:
                wire.sendall(text)
                mark = b"*IDN?" if role == "amplifier" else b"HEWLETT"
                with wire.makefile("rb") as replies:
                    assert any(mark in line for line in replies)
