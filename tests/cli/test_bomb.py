"""`bomb`, with no service running."""

from datetime import UTC, datetime, timedelta


def test_a_bomb_is_registered_inspected_and_retired(private_home, command):
    today = datetime.now(UTC).date()
    assert "--certified-on: is missing" in command("bomb add B1 --volume-ml 300").err
    dates = f"--certified-on {today - timedelta(400)} --proof-tested-on {today}"
    assert "overdue" in command(f"bomb add B1 --volume-ml 300 --earlier-firings 990 {dates}").out
    command("bomb inspected B1 certificate")
    command("bomb inspected B1 threads --note 'No play'")
    (state,) = command("bomb update B1 --rating-j 28000 --json").json["bombs"]
    assert {due["urgency"] for due in state["dues"]} == {"in date"}
    assert (state["limit_j"], state["bomb"]["threads_checked_at"]) == (28000, 990)
    assert "(retired)" in command("bomb retire B1").out
    assert "(retired)" not in command("bomb update B1 --in-use").out
    assert "threads_checked_at 990, note No play" in command("bomb history B1").out
    assert (private_home / "records.db").exists()
