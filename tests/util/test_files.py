import os

import pytest

from bnbsdp import InputError
from bnbsdp.util.files import check_writable, replacing


def test_a_failed_write_keeps_the_old_content_and_leaves_no_draft(tmp_path):
    path = tmp_path / "result"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match="full"), replacing(path) as file:
        file.write(b"new")
        raise OSError("full")
    assert path.read_bytes() == b"old"
    assert os.listdir(tmp_path) == ["result"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_the_permissions_survive(tmp_path):
    path, link = tmp_path / "result", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    with replacing(link) as file:
        file.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777, link.is_symlink()) == (b"new", 0o600, True)


def test_bad_paths_are_refused_and_a_good_one_is_not_created(tmp_path):
    for path, cause in ((tmp_path, "it is a folder"), (tmp_path / "no" / "file", "folder does not exist")):
        with pytest.raises(InputError, match=cause):
            check_writable(path)
    check_writable(tmp_path / "file")
    assert not os.listdir(tmp_path)
