"""The 1D classes as a user meets them: their names, signatures, help and reprs."""

import inspect
import pydoc
from math import inf

import numpy as np
import pytest
from pydantic import BaseModel

from rubis import Model1D, ModelError, Polytrope, Provenance
from tests.support.parabola import parabola


@pytest.mark.parametrize("thing", [Model1D(**parabola()), Polytrope(3), Provenance()], ids=type)
def test_help_and_completion_show_our_names_alone(thing):
    kind = type(thing)
    assert set(kind.model_fields) <= set(dir(kind)) == set(dir(thing))
    assert not set(dir(kind)) & set(dir(BaseModel))
    assert list(inspect.signature(kind).parameters) == list(kind.model_fields)
    page = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert not any(word in page for word in ("model_dump", "__pydantic", "Annotated"))


@pytest.mark.parametrize(
    "thing", [Model1D(**parabola()), Polytrope(3), Provenance(path="a")], ids=type
)
def test_pydantic_methods_still_work(thing):
    kind = type(thing)
    assert kind.model_validate(dict(thing)) == thing.model_copy() == thing
    assert kind.model_validate(thing) is thing
    assert thing.model_dump().keys() == kind.model_fields.keys()


def test_a_polytrope_takes_numbers_by_position():
    assert Polytrope(3) == Polytrope(np.float64(3)) == Polytrope([3]) == Polytrope(indices=(3.0,))
    layers = Polytrope(indices=[0, 1], log_pressures=[-1, -inf], density_jumps=[0.5])
    assert Polytrope([0, 1], [-1, -inf], 0.5) == layers
    assert [eval(repr(each)) for each in (layers, Polytrope(3, -2))] == [layers, Polytrope(3, -2)]
    assert Polytrope.model_validate_json(Polytrope(3, -2).model_dump_json()) == Polytrope(3, -2)
    with pytest.raises(ModelError, match="indices"):
        Polytrope("three")
    with pytest.raises(TypeError, match="Polytrope takes"):
        Polytrope(3, indices=2)
    with pytest.raises(ModelError, match=r"Polytrope\(3\)"):
        Model1D.from_polytrope(3)


def test_reprs_are_short_and_in_the_units_of_the_body():
    rotating = Model1D(**parabola(spin=0.1))
    assert repr(rotating) == "<Model1D: 101 points, M = 1.3928 Mjup, R = 0.97913 Rjup, rotating>"
    assert repr(Provenance(format="osc", sha256="a" * 64)) == (
        "Provenance(format='osc', sha256='aaaaaaaaaaaa...')"
    )


def test_a_wrong_keyword_is_answered_with_the_right_ones():
    with pytest.raises(ModelError, match="Polytrope has no 'n': it takes indices, log_"):
        Polytrope(n=3)
