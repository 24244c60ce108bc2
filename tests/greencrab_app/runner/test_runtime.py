import os
import subprocess
import sys

import pytest

from greencrab_app.runner.runtime import cache_compiled_programs


@pytest.fixture
def shadows(tmp_path):
    (tmp_path / "policies.py").write_text("mine = 1")
    (tmp_path / "fitting").mkdir()
    (tmp_path / "fitting/__init__.py").touch()


@pytest.mark.long
def test_commands_ignore_a_user_s_modules_of_our_names(shadows, greencrab):
    assert "hides" not in greencrab("reference-points", "simulate")


@pytest.mark.parametrize("code", ["from greencrab_app.workflows import plan", "import greencrab_env, policies.rl"])
def test_an_import_that_such_a_module_breaks_names_the_cause(code, shadows, tmp_path):
    failed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert failed.returncode
    assert "policies.py hides greencrab's package `policies`" in failed.stderr


@pytest.mark.parametrize("writable", [True, False])
def test_compiled_programs_are_cached_only_where_they_can_be_written(writable, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr("greencrab_app.runner.runtime.user_cache_path", lambda name: tmp_path / "home" / name)
    (tmp_path / "home").mkdir() if writable else (tmp_path / "home").touch()
    cache_compiled_programs()
    assert os.environ.get("JAX_COMPILATION_CACHE_DIR", "").startswith(str(tmp_path)) == writable


@pytest.mark.long
def test_a_truncated_compiled_program_is_replaced_in_silence(tmp_path):
    code = "from greencrab_app.runner.runtime import *; cache_compiled_programs()"
    code += "; import jax; jax.jit(lambda x: x * x)(2.0)"
    settings = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}

    def run():
        done = subprocess.run([sys.executable, "-c", code], env=os.environ | settings, capture_output=True, check=True)
        assert not done.stderr
        return next(tmp_path.glob("jit__lambda*-cache"))

    whole = len((entry := run()).read_bytes())
    entry.write_bytes(entry.read_bytes()[: whole // 3])
    assert len(run().read_bytes()) > whole / 2


def test_a_whole_loop_is_one_piece_of_code_unless_it_calls_a_library():
    code = """
from greencrab_app.runner.runtime import prepare_jax
prepare_jax()
import jax, jax.numpy as jnp
for step in (jnp.tanh, jnp.linalg.cholesky):
    loop = jax.jit(lambda x: jax.lax.fori_loop(0, 3, lambda _, x: step(x), x)).lower(jnp.eye(50)).compile()
    print("xla_cpu_small_call" in loop.as_text(), round(float(loop(jnp.eye(50))[0, 0]), 3))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True", "0.566", "False", "1.0"]
