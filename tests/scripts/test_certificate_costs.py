import pytest

from scripts import certificate_costs
from tests.files import INSTANCES

MODEL = INSTANCES / "maxcut.mps"


def test_the_table_has_the_times_and_the_size(capsys):
    certificate_costs.main([str(MODEL), "--repeats=1"])
    name, *figures = capsys.readouterr().out.splitlines()[2].strip("| ").split(" | ")
    assert name == "maxcut.mps" and len(figures) == 5 and float(figures[-1]) > 1


def test_a_rejected_certificate_gets_no_row(monkeypatch):
    other, verify = MODEL.with_name("stable_set.mps"), certificate_costs.verify
    monkeypatch.setattr(certificate_costs, "verify", lambda _, path, format: verify(other, path))
    with pytest.raises(SystemExit, match="rejected"):
        certificate_costs.main([str(MODEL)])
