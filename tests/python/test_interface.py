"""No call may abort the interpreter, so these run in a process of their own."""

import subprocess
import sys
import textwrap

import ecrm
import pytest


def run(script):
    ran = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.splitlines()


def test_values_that_json_cannot_hold_are_refused():
    ecrm.load("example:pump").solve().policy.save("policy.json")
    script = r"""
        import ecrm
        senses = [float("nan"), 1e999, 3, [], object()]
        for call in (
            *(lambda sense=sense: ecrm.load_policy("policy.json", sense=sense) for sense in senses),
            lambda: ecrm.parse("\ud800"),
            lambda: ecrm.load("example:pump").solve(**{"\udc80": 1}),
            lambda: ecrm.load_policy("policy.json").controller().act("\ud800"),
        ):
            try:
                call()
            except ecrm.ModelError as error:
                print(error.diagnostics[0].code)
    """
    assert run(script) == ["E001"] * 8


def test_every_export_survives_a_wrong_call():
    script = r"""
        import json
        from ecrm._library import load_library
        library = load_library()
        texts = [b"", b"null", b"[]", b"{", b'{"op": NaN}', b'{"op": 1}', b'{"op": "\xff"}']
        texts.append(b'{"op": "part", "of": 99}')
        jobs = [library.ecrm_start(text, len(text), is_brief) for text in texts for is_brief in (0, 1)]
        for job in [*jobs, library.ecrm_start(b"{}", -1, 1), 10**9]:
            while not library.ecrm_wait(job, -7):
                pass
            reply, progress = (json.loads(library.ecrm_read(job, wants_reply)) for wants_reply in (True, False))
            print(reply["failed"], progress["stage"])
            library.ecrm_release(job)
            library.ecrm_cancel(job)
        print(library.ecrm_settle(None, None), library.ecrm_main(-1, None))
    """
    assert run(script) == [*["fault working"] * 18, "0 1"]


@pytest.mark.skipif(sys.platform != "linux", reason="it uses fork")
def test_a_fork_works_with_a_path_object_in_sys_path():
    script = r"""
        import os, pathlib, sys, ecrm
        sys.path.append(pathlib.Path("."))
        model = ecrm.from_arrays([[[1]]], [1])
        if os.fork() == 0:
            try:
                model.solve(discount=0.5, start="\ud800")
            except ecrm.ModelError as error:
                print(error.diagnostics[0].code, f"{model.solve(discount=0.5).value:.1f}", flush=True)
            os._exit(0)
        os.wait()
    """
    assert run(script) == ["E001 2.0"]
