"""`finish`, with no service running."""

from pytest import approx

from tests.laboratory.lab import CAPACITY


def test_a_run_is_finished_amended_excluded_and_taken_back(lab, command):
    lab.burn(side_j=96 + 40 + 94.1)
    run = command("finish --complete --fuse-length-mm 100 --nitric-j 40 --sulfur-pct 1 --json").json
    assert (run["outcome"], run["fault"], run["status"]) == ("completed", None, "final")
    assert run["gross_j_per_g"] == approx(25000, abs=3)
    assert (run["heat_capacity_j_per_k"], run["gross_u_j_per_g"]) == (CAPACITY, approx(26, abs=1))
    assert command("finish 1 --mass-g 1.25").status == 1
    assert "20000 ± " in command("finish 1 --mass-g 1.25 --sulfur-pct 0.8 --reason Mistyped").out
    assert "EXCLUDED: Spilt" in command("finish 1 --exclude --reason Spilt").out
    assert command("finish 1 --include --reason 'Another run' --json").json["excluded"] is False
