"""What can happen while Python awaits a product. suite/handle_tests.m has the rest."""

import signal

from ..toolbox.hosts import has_ended, through_full_folder, wait_until

HANDLE_CALL = "assert(rsvd_low_rank_svd(@(x, ~) [3; 2; 1] .* x, 2, 'Size', [3 3]), [3; 2], 1e-12);"
WAITING = (
    "function y = waiting(x, ~), fclose(fopen('began', 'w'));"
    "while ~isfile('go'), pause(0.02); end; y = x; end"
)


def in_a_handle(octave):
    session = octave.start()
    session.type(WAITING)
    session.type("rsvd_qb(@waiting, 1, 'Size', [3 3]);")
    wait_until((octave.folder / "began").exists)
    return session


def test_ctrl_c_in_a_handle_ends_the_worker_and_the_next_call_is_right(octave):
    session = in_a_handle(octave)
    python = session.python()
    session.process.send_signal(signal.SIGINT)
    wait_until(lambda: has_ended(python) and not octave.files_left())
    session.run(HANDLE_CALL)


def test_ctrl_c_in_a_handle_under_py_ends_the_waiting_thread(matlab):
    session = in_a_handle(matlab)
    session.process.send_signal(signal.SIGINT)
    session.run(f"assert(double(py.threading.active_count()), 1); {HANDLE_CALL} rsvd_status")
    assert "Transport: py" in session.log.read_text()


def test_python_killed_while_a_handle_runs(octave):
    session = in_a_handle(octave)
    session.python().kill()
    (octave.folder / "go").touch()
    session.run("[~, id] = lasterr(); assert(id, 'rsvdpack:pythonDied');" + HANDLE_CALL)


def test_a_handle_that_fails_or_clears_everything_costs_no_worker(octave):
    (octave.folder / "rude.m").write_text(
        "function y = rude(x, ~), evalin('base', 'clear all'); fclose('all'); y = 2 * x; end"
    )
    session = octave.start()
    session.run(HANDLE_CALL)
    worker = session.python()
    session.run("assert(rsvd_low_rank_svd(@rude, 1, 'Size', [2 2]), 2, 1e-12);")
    session.run("try, rsvd_qb(@(x, ~) x(9), 1, 'Size', [3 3]); end;" + HANDLE_CALL)
    assert session.python() == worker


def test_products_pass_when_the_disk_is_full(octave):
    octave.run(
        "d = [3; 2; zeros(19998, 1)];"
        "assert(rsvd_low_rank_svd(@(x, ~) d .* x, 2, 0, 0, 'Size', [20000 20000]), [3; 2], 1e-12);",
        through_full_folder("small disk"),
    )
