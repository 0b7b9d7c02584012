import tomllib

import pytest

from rubis.common.extras import REQUIREMENTS, missing_extra


@pytest.mark.parametrize("extra", REQUIREMENTS)
def test_the_advice_installs_what_the_extra_does(pytestconfig, extra):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    (requirement,) = project["optional-dependencies"][extra]
    assert str(missing_extra(extra, "this")).endswith(f'pip install "{requirement}"')
