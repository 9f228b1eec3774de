import json

import numpy as np
import pytest

import wavefan

SYSTEMS = [
    ({"gamma": 1.4}, [1, 0, 1], [0.125, 0, 0.1]),
    ({"gamma": 1.3, "covolume": 0.1}, [1, 0.7, 1], [0.125, 0, 0.1]),
    ({"system": "shallow-water"}, [2, 0], [1, 0]),
    ({"system": "burgers"}, [2], [-1]),
    ({"system": "relativistic", "gamma": 5 / 3}, [10, 0, 0.3, 13], [1, 0, 0, 0.1]),
    ({"system": "mhd", "gamma": 2, "bx": 0.5}, [1, 0, 0, 0, 1, 1, 0.2], [0.5, 0, 0, 0, 0.4, 0.8, 0.5]),
]


def test_sods_solution_is_the_published_one():
    sod = wavefan.riemann(left=(1, 0, 1), right=(0.125, 0, 0.1), gamma=1.4)
    assert [wave.kind for wave in sod.waves] == ["rarefaction", "contact", "shock"]
    assert sod.sample(1.5) == pytest.approx([0.26557, 0.92745, 0.30313], abs=1e-5)
    assert sod.sample([[-2, 2]] * 4).shape == (3, 4, 2)
    assert len(sod.plot().axes) == 4


@pytest.mark.parametrize(("system", "left", "right"), SYSTEMS)
def test_batches_match_single_problems(system, left, right):
    single = wavefan.riemann(left=left, right=right, **system)
    assert np.allclose(wavefan.riemann_batch([left] * 300, right, **system), single.sample(0), atol=1e-10)
    case = {
        "system": {"name": system.get("system", "euler")}
        | {k: v for k, v in system.items() if k != "system"},
        "initial": [
            {"until": 0}
            | {
                name: f"{value} + 0.1*x + 0.3*x^2" for name, value in zip(single.variables, left, strict=True)
            },
            dict(zip(single.variables, right, strict=True)),
        ],
    }
    ones = np.ones(len(left))
    batch = wavefan.grp_batch([left, 0.1 * ones, 0.3 * ones], [right, 0 * ones, 0 * ones], **system)
    assert np.allclose(batch, wavefan.grp(case, order=4).time_derivatives[:3], atol=1e-8)


def test_grp_equals_the_command_lines(command):
    solution = wavefan.grp("paper-sonic", order=3)
    assert (
        solution.time_derivatives.tolist()
        == json.loads(command("grp paper-sonic --order 3 --json"))["time_derivatives"]
    )
    assert np.array_equal(solution.plot_axis(1e-3).axes[1].lines[0].get_ydata()[-1], solution.at(1e-3)[1])


def test_faults_name_their_cause():
    with pytest.raises(ValueError, match="3 values"):
        wavefan.riemann(left=(1, 0), right=(1, 0, 1))
    with pytest.raises(ValueError, match="did you mean `gamma`"):
        wavefan.riemann(left=(1, 0, 1), right=(1, 0, 1), gama=2)
    with pytest.raises(ValueError, match=r"200.*pressure"):
        wavefan.riemann_batch([[1, 0, 1]] * 200 + [[1, 0, -1]], [1, 0, 1])
    with pytest.raises(RuntimeError, match="more than one"):
        wavefan.riemann("brio-wu")
