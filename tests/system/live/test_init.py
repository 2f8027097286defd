"""`softswitch init`, and the commands that it tells a new user to run."""

import shlex
import stat

from tests.system.live.installation import SOFTSWITCH, Installation


def test_the_samples_import_with_no_switch_running_and_then_serve(tmp_path):
    with Installation(tmp_path) as site:
        site.config_path.unlink()
        site.run("init")
        assert stat.S_IMODE((tmp_path / "lines.csv").stat().st_mode) == 0o600
        assert "PASSWORD" not in (tmp_path / "lines.csv").read_text("utf-8")
        text = site.config_path.read_text("utf-8")
        for usual, role in (("1:5060", "{sip}"), ("1:8080", "{http}"), ("2:5060", "{carrier}")):
            text = text.replace(f"127.0.0.{usual}", role)
        site.write("softswitch.toml", text)

        # At once, so that they must share one embedded store and agree on who stops it.
        imports = [site.spawn(SOFTSWITCH, table, "import", f"{table}.csv") for table in ("lines", "ported")]
        assert [each.wait(60) for each in imports] == [0, 0]
        assert not (tmp_path / "var/store/store.sock").exists()
        assert site.start().metric("softswitch_lines") == 4
        site.stop()


def test_the_next_step_works_for_a_config_elsewhere_and_nothing_is_overwritten(tmp_path):
    with Installation(tmp_path) as site:
        site.config_path.unlink()
        hint = site.run("init", "--config", "my site/main.toml").stdout.rpartition("next: softswitch ")[2]
        assert "4 added" in site.run(*shlex.split(hint.partition("&&")[0])).stdout

        lines = (tmp_path / "my site/lines.csv").read_bytes()
        again = site.run("init", succeeds=False, SOFTSWITCH_CONFIG="my site/other.toml")
        assert "lines.csv" in again.stderr
        assert (tmp_path / "my site/lines.csv").read_bytes() == lines
        assert not (tmp_path / "my site/other.toml").exists()
