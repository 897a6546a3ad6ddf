"""Nothing is lost: not to a kill, a full disk, a name that is taken, or a spreadsheet's formulas."""

import csv
import io
import os
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streetroute import InputError, StreetrouteError
from streetroute.io.csv_out import csv_bytes
from streetroute.io.output import MANIFEST, check_folder, write_file, write_folder

OLD = {"plan.json": b"old plan", "riders.csv": b"old riders", "events.jsonl": b"old events"}
NEW = {"plan.json": b"new plan", "riders.csv": b"new riders" * 1_000}
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, links and pipes")


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != MANIFEST}


def is_ours(head):
    return head.startswith(b"ours")


def write_in_a_process(folder, before):
    script = f"""
import os, pathlib, resource, signal
from streetroute.io.output import write_folder
{before}
write_folder(pathlib.Path({str(folder)!r}), {NEW!r})
"""
    return subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)


def test_a_run_replaces_the_last_and_leaves_other_files(tmp_path):
    write_folder(folder := tmp_path / "a" / "b", OLD)
    (folder / "notes.txt").write_bytes(b"mine")
    write_folder(folder, NEW)
    assert held(folder) == NEW | {"notes.txt": b"mine"}


@posix
@pytest.mark.parametrize(("call", "count"), [(call, count) for call in ("fsync", "replace") for count in (1, 2, 3)])
def test_a_kill_leaves_every_file_whole_and_the_next_run_tidies_up(tmp_path, call, count):
    write_folder(tmp_path, OLD)
    killer = f"""
real, calls = os.{call}, []
def dying(*arguments):
    calls.extend([] if arguments == arguments[:1] * 2 else [1])
    if len(calls) == {count}:
        os.kill(os.getpid(), signal.SIGKILL)
    real(*arguments)
os.{call} = dying
"""
    assert write_in_a_process(tmp_path, killer).returncode == -9
    # Only a kill between two of the renames at the very end leaves files of both runs.
    renamed = {"riders.csv": NEW["riders.csv"]} if (call, count) == ("replace", 3) else {}
    assert {name: content for name, content in held(tmp_path).items() if name[0] != "."} == OLD | renamed
    write_folder(tmp_path, NEW)
    assert held(tmp_path) == NEW


@posix
def test_a_full_disk_leaves_the_last_run_as_it_was(tmp_path):
    write_folder(tmp_path, OLD)
    done = write_in_a_process(tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))")
    assert f"StreetrouteError: {tmp_path / 'riders.csv'}: cannot be written: File too large" in done.stderr
    assert held(tmp_path) == OLD


def open_in_excel(monkeypatch, path, *, only_later=False):
    """As on Windows, the file can be neither renamed, replaced nor removed."""

    def guarded(real):
        def call(*paths, **options):
            if str(path) in map(str, paths) and not (only_later and paths == (path, path)):
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        return call

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))


@pytest.mark.parametrize("name", ["riders.csv", "events.jsonl"])
def test_a_file_that_is_open_in_excel_is_found_before_the_work(tmp_path, monkeypatch, name):
    write_folder(tmp_path, OLD)
    open_in_excel(monkeypatch, tmp_path / name)
    with pytest.raises(StreetrouteError, match=f"{name}: cannot be written: .* Excel, close it"):
        check_folder(tmp_path, NEW)


@pytest.mark.parametrize("name", ["riders.csv", "events.jsonl"])
def test_a_file_that_is_opened_at_the_last_moment_is_named_and_the_next_run_succeeds(tmp_path, monkeypatch, name):
    write_folder(tmp_path, OLD)
    with monkeypatch.context() as patch:
        open_in_excel(patch, tmp_path / name, only_later=True)
        with pytest.raises(StreetrouteError, match=f"{name}: cannot be written"):
            write_folder(tmp_path, {"report.html": b"new report"} | NEW)
    assert held(tmp_path) == (OLD if name == "riders.csv" else OLD | NEW | {"report.html": b"new report"})
    write_folder(tmp_path, NEW)
    assert held(tmp_path) == NEW


@posix
def test_a_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "plain").touch()
    write_folder(tmp_path, NEW)
    assert (tmp_path / "plan.json").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize("name", ["riders.csv", MANIFEST])
def test_a_foreign_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match=f"{name} was not written by streetroute"):
        write_folder(tmp_path, NEW)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(name, b"mine")]


def test_a_result_that_was_edited_is_neither_overwritten_nor_removed(tmp_path):
    write_folder(tmp_path, OLD)
    (tmp_path / "events.jsonl").write_bytes(b"edited")
    write_folder(tmp_path, NEW)
    with pytest.raises(InputError, match="has been changed since"):
        write_folder(tmp_path, OLD)
    assert held(tmp_path) == NEW | {"events.jsonl": b"edited"}


def test_a_result_that_is_now_an_input_is_neither_overwritten_nor_removed(tmp_path):
    write_folder(tmp_path, OLD)
    with pytest.raises(InputError, match=r"riders\.csv is an input of this run"):
        write_folder(tmp_path, NEW, [tmp_path / ".." / tmp_path.name / "riders.csv"])
    write_folder(tmp_path, NEW, [tmp_path / "events.jsonl"])
    assert held(tmp_path) == NEW | {"events.jsonl": b"old events"}


def test_a_manifest_reaches_nothing_outside_its_folder(tmp_path):
    write_folder(tmp_path, OLD)
    (folder := tmp_path / "inner").mkdir()
    (folder / MANIFEST).write_text((tmp_path / MANIFEST).read_text().replace('"events', '"../events'))
    write_folder(folder, NEW)
    assert (tmp_path / "events.jsonl").read_bytes() == b"old events"


def test_one_file_replaces_only_its_own_kind(tmp_path):
    path = tmp_path / "times.npy"
    write_file(path, b"ours 1", is_ours=is_ours)
    write_file(path, b"ours 2", is_ours=is_ours)
    with pytest.raises(InputError, match="is an input"):
        write_file(path, b"ours 3", is_ours=is_ours, inputs=[path])
    assert held(tmp_path) == {"times.npy": b"ours 2"}
    path.write_bytes(b"mine")
    with pytest.raises(InputError, match="not written by streetroute"):
        write_file(path, b"ours 3", is_ours=is_ours)
    assert held(tmp_path) == {"times.npy": b"mine"}


@posix
@pytest.mark.parametrize("make", [lambda path: os.mkfifo(path), lambda path: path.symlink_to("gone"), os.mkdir])
def test_a_pipe_a_link_or_a_folder_is_not_replaced(tmp_path, make):
    make(path := tmp_path / "plan.json")
    before = path.lstat()
    for write in (lambda: write_file(path, b"ours", is_ours=is_ours), lambda: write_folder(tmp_path, NEW)):
        with pytest.raises(InputError, match=r"plan\.json"):
            write()
    assert path.lstat() == before


def test_a_file_where_the_folder_should_be(tmp_path):
    (tmp_path / "out").write_bytes(b"mine")
    with pytest.raises(InputError, match="out is a file"):
        write_folder(tmp_path / "out" / "run", NEW)


def test_a_read_only_folder_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(StreetrouteError, match="read-only"):
        write_folder(tmp_path / "out", NEW)


def written(value, delimiter=","):
    content = csv_bytes(["seats", "id"], [{"seats": 1, "id": value}]).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(content, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1", "\tx"])
def test_a_formula_becomes_text(name):
    assert written(name)[1] == ["1", f"'{name}"]


@pytest.mark.parametrize("name", ["007", "NA", "-5", "a=b", 'a,"b"\nc', "Zoë", -1.5])
def test_anything_else_is_written_as_it_is(name):
    assert written(name)[1] == ["1", str(name)]


def test_text_that_is_not_ascii_is_marked_as_utf_8_for_excel():
    assert csv_bytes(["id"], [{"id": "Zoe"}]) == b"id\r\nZoe\r\n"
    assert (content := csv_bytes(["id"], [{"id": "Zoë"}])) == b"\xef\xbb\xbfid\r\nZo\xc3\xab\r\n"
    assert pd.read_csv(io.BytesIO(content)).to_dict("list") == {"id": ["Zoë"]}


@given(st.text('=+@;,\t\r\n" a1', max_size=6), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_separator_the_spreadsheet_assumes(name, delimiter):
    assert not any(cell.lstrip(" ").startswith(("=", "+", "@")) for row in written(name, ",") for cell in row)
    assert not any(cell.startswith(("=", "+", "@")) for row in written(name, delimiter) for cell in row)
