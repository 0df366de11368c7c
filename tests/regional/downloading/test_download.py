"""`regional download`, against a server on loopback. No test uses the default addresses but to read them."""

import random
import shlex
import socket
from datetime import datetime
from itertools import accumulate
from types import SimpleNamespace

import pytest

from regional import InputError
from regional.downloading import addresses
from regional.reading.analyses import read_analysis
from regional.reading.grib_index import select_messages
from regional.settings.loading import load_settings
from tests.command import regional
from tests.file_server import FileServer
from tests.gridded import grib_message
from tests.prepbufr_files import message, report, tables

REPORTS, GRIB, INDEX = "/2020060112/prepbufr", "/2020060106/f006", "/2020060106/f006.idx"
FIELDS = {  # as the index names them: ecCodes' name, level and value
    "HGT:500 mb": ("gh", 500, 5600),
    "TMP:500 mb": ("t", 500, 250),
    "VVEL:500 mb": ("w", 500, 0.1),
    "TMP:5 mb": ("t", 5, 240),
    "UGRD:500 mb": ("u", 500, 10),
    "ABSV:500 mb": ("absv", 500, 1e-4),
    "VGRD:500 mb": ("v", 500, 0),
}


@pytest.fixture(scope="module")
def files():
    forecast = {"dataTime": 600, "forecastTime": 6}
    messages = [
        grib_message(
            "regular_ll_pl_grib2", lambda y, x, v=value: v + y / 1e3, shortName=name, level=level, **forecast
        )
        for name, level, value in FIELDS.values()
    ]
    starts = accumulate(map(len, messages), initial=0)
    lines = [
        f"{n}:{at}:d=2020060106:{name}:6 hour fcst:\n"
        for n, (name, at) in enumerate(zip(FIELDS, starts, strict=False), 1)
    ]
    level = {"P": [(500, 2)], "T": [(-22, 2, 1)]}
    sondes = [report(f"S{n}", 120, [level], north=40 + n, east=10 + n % 3) for n in range(9)]
    return SimpleNamespace(
        reports=tables() + message("ADPUPA", sondes, (20, 6, 1, 12, 0, 21)),
        whole=b"".join(messages),
        needed=b"".join(messages[n] for n in (0, 1, 4, 6)),
        index="".join(lines).encode(),
    )


@pytest.fixture
def server(files):
    server = FileServer()
    server.files = {REPORTS: files.reports, GRIB: files.whole, INDEX: files.index}
    yield server
    server.stop()


@pytest.fixture
def run(server, pauses, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def command(*more, time="2020-06-01T12:00Z", first=None):
        hosts = [server.address] if first is None else [first, server.address]
        paths = {"reports": "/{time:%Y%m%d%H}/prepbufr", "background": "/{run:%Y%m%d%H}/f006"}
        settings = [f"--set=download.{key}={[host + path for host in hosts]}" for key, path in paths.items()]
        code, out, err = regional(
            capsys, "download", "--time", time, "--out", tmp_path / "a day", *settings, *more
        )
        stored = [path for path in tmp_path.rglob("*") if path.is_file()]
        saved = {path.parent.name: path.read_bytes() for path in stored}
        assert len(saved) == len(stored), stored
        return SimpleNamespace(code=code, out=out, err=err, saved=saved)

    return command


def test_the_printed_command_makes_the_analysis(run, server, files, capsys, tmp_path):
    result = run("--grid", "latlon:40,50,5,15,1")
    assert (result.code, result.err) == (0, "")
    assert result.saved == {"reports": files.reports, "background": files.needed}
    assert server.sent == len(files.reports + files.index + files.needed)
    assert len(server.asked(GRIB)) == 3  # neighbours come together
    program, *arguments = shlex.split(result.out.splitlines()[-1])
    assert (program, regional(capsys, *arguments)[0]) == ("regional", 0)
    fields, feedback = read_analysis(tmp_path / "a day" / "2020060112.nc")
    assert fields.t.shape == (1, 1, 11, 11) and feedback.station.nunique() == 9


def test_what_is_there_is_kept_unless_it_is_damaged(run, server, files, tmp_path):
    run()
    server.log.clear()
    assert run().out.count("Kept") == 2 and not server.log
    next(tmp_path.rglob("*f006")).write_bytes(files.needed[:-100])
    assert run().saved["background"] == files.needed and not server.asked(REPORTS)


def test_a_server_without_ranges_is_read_once(run, server, files):
    server.ranges = False
    assert run().saved["background"] == files.needed and len(server.asked(GRIB)) == 1


@pytest.mark.parametrize("index", [None, b"<html>No such key</html>", b"junk\n", b"", "stale", "too long"])
def test_with_no_sound_index_the_whole_file_is_taken(run, server, files, index):
    changed = {
        "stale": files.index.replace(b"1:0:", b"1:7:"),
        "too long": files.index + b"8:999999:d=1:RH:500 mb::",
    }
    server.files[INDEX] = changed.get(index, index)
    if index is None:
        del server.files[INDEX]
    assert run().saved["background"] == files.whole


@pytest.mark.parametrize("fault", ["break", "stall"])
@pytest.mark.parametrize("ranges", [True, False])
def test_a_transfer_goes_on_where_it_stopped(run, server, files, fault, ranges):
    server.ranges, server.faults = ranges, {REPORTS: [(fault, 1000)], GRIB: [(fault, 100)]}
    result = run("--set", "download.timeout_seconds=0.3")
    assert result.saved == {"reports": files.reports, "background": files.needed}
    assert server.asked(REPORTS)[1] == "bytes=1000-" and server.asked(GRIB)[1].startswith("bytes=100-")


def test_attempts_that_bring_something_are_not_counted(run, server, files):
    server.faults = {REPORTS: [("break", 500)] * 30}
    assert run().saved["reports"] == files.reports and len(server.asked(REPORTS)) > 10


def test_a_break_is_noticed_where_no_length_is_stated(run, server, files):
    server.lengths, server.faults = False, {REPORTS: [("break", len(files.reports) - 50)]}
    assert run().saved == {"reports": files.reports, "background": files.needed}


def test_a_file_that_changes_is_not_spliced(run, server, files):
    newer = b"\0" * 8 + files.reports
    server.faults = {REPORTS: [("break", 1000), lambda: server.files.update({REPORTS: newer})]}
    assert run().saved["reports"] == newer


@pytest.mark.parametrize("fault", [429, 503, 302, "page", "silence"])
def test_passing_faults_are_waited_out(run, server, files, pauses, fault):
    server.faults = {REPORTS: [fault] * 2, GRIB: [None, fault]}
    result = run("--set", "download.timeout_seconds=0.3")
    assert result.saved == {"reports": files.reports, "background": files.needed}
    assert pauses == [1, 2, 1]


@pytest.mark.parametrize("wait", ["40", "Thu, 01 Jan 1970 00:00:40 GMT"])
def test_the_server_says_how_long_to_wait(run, server, pauses, wait):
    server.faults = {REPORTS: [(429, {"Retry-After": wait})], INDEX: [(429, {"Retry-After": "86400"})]}
    result = run()
    assert pauses == [40] and set(result.saved) == {"reports"}
    assert result.code == 1 and "86400 s" in result.err and " -b " not in result.out


def test_requests_are_paced(run, server, pauses):
    run("--set", "download.requests_per_minute=2")
    assert len(server.log) == 5 and sum(pauses) == 120


@pytest.mark.parametrize("fault", [404, 403, 429, 500, "page", ("break", 0)])
def test_each_address_is_tried_in_turn(run, server, files, fault):
    server.files |= {f"/first{path}": content for path, content in server.files.items()}
    server.faults = {f"/first{path}": [fault] * 99 for path in (REPORTS, GRIB, INDEX)}
    result = run(first=f"{server.address}/first")
    assert (result.code, result.saved) == (0, {"reports": files.reports, "background": files.needed})
    assert len(server.asked(f"/first{REPORTS}")) == (1 if fault in (403, 404) else 4)


def test_a_server_that_is_down_is_passed_over(run, files):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = run(first=f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.saved["background"] == files.needed and "no connection" in result.err


@pytest.mark.parametrize(
    "content", [b"<?xml version='1.0'?><Error/>", b'{"error": "busy"}', b"", "cut short"]
)
def test_only_whole_data_are_saved(run, server, files, tmp_path, content):
    cut = content == "cut short"
    server.files = {
        REPORTS: files.reports[:-9] if cut else content,
        GRIB: files.whole[:-9] if cut else content,
    }
    result = run()
    assert result.code == 2 and not list(tmp_path.iterdir())
    assert server.address + REPORTS in result.err and "archive" not in result.err


def test_reports_that_are_gone_leave_the_background(run, server, files):
    del server.files[REPORTS]
    result = run()
    assert (result.code, result.saved) == (1, {"background": files.needed})
    assert "d337000" in result.err and "regional analyse" in result.out.splitlines()[-1]


def test_latest(run, server, files, monkeypatch):
    monkeypatch.setattr(addresses, "now", lambda: datetime(2020, 6, 2, 1, 30))
    server.files["/2020060118/prepbufr"] = files.reports[:-9]  # still being written
    result = run(time="Latest")
    assert result.code == 0 and "--time 2020-06-01T12:00Z" in result.out
    assert [path[1:11] for path, _ in server.log[:3]] == ["2020060200", "2020060118", "2020060112"]
    assert "not published yet" in run(time="2020-06-02T00Z").err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--time", "2020-06-01T13:00Z"], "2020-06-01T12:00Z or 2020-06-01T18:00Z"),
        (["--grid", "latlon:1,2"], "5 numbers"),
        (["--set", "download.reports=ftp://127.0.0.1/x"], "https://"),
        (["--set", "download.reports=http://127.0.0.1/{date}"], "time and run"),
    ],
)
def test_mistakes_are_refused_before_any_request(run, server, arguments, said):
    result = run(*arguments)
    assert result.code == 2 and said in result.err and not server.log


def test_the_limit_of_size(run, server):
    result = run("--set", "download.max_file_mb=0.001")
    assert (result.code, result.saved) == (2, {}) and "download.max_file_mb" in result.err


def test_the_default_addresses_at_the_turn_of_a_year():
    settings = load_settings().download
    times = {"time": datetime(2026, 1, 1, 0), "run": datetime(2026, 1, 1, 0) - addresses.LEAD}
    assert settings.reports[0].format(**times).endswith("/obsproc/prod/gdas.20260101/gdas.t00z.prepbufr.nr")
    assert settings.background[0].format(**times).endswith("/gfs.20251231/18/atmos/gfs.t18z.pgrb2.0p25.f006")
    with pytest.raises(InputError, match="a regular expression"):
        load_settings("auto", {"download.fields": "("})


def test_fields_that_share_a_message():
    names = [
        "1:0:VIS:surface",
        "2.1:50:UGRD:10 m above ground",
        "2.2:50:VGRD:10 m above ground",
        "3:90:GUST:surface",
    ]
    index = "".join("{}:{}:d=2020060106:{}:anl:\r\n".format(*name.split(":", 2)) for name in names)
    assert select_messages(index.encode(), ["VGRD:10 m.*"]) == ([(50, 90)], 1)


def test_fuzzed_indexes_give_spans_in_order(files):
    dice, patterns = random.Random(0), load_settings().download.fields
    for _ in range(500):
        index = bytearray(files.index)
        index[dice.randrange(len(index))] = dice.choice(b"0123456789:\n.-\xff")
        if selection := select_messages(bytes(index), patterns):
            edges = [edge for span in selection.spans for edge in span if edge is not None]
            assert edges == sorted(set(edges))
