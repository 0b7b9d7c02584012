"""The frequencies of a star at rest, from its ``ester_old`` file alone.

Of a rotating star, the equatorial ray is taken as the radius of a sphere. Those frequencies are not
the star's, but they converge with the radial grid as the star's own do on that ray.

As in TOP, the adiabatic equations are collocated on the file's own nodes, with the unknowns xi_r,
xi_h, q = delta P/P and Phi'. Gravity is -(dP/dr)/rho, so N^2 comes from differentiating P and rho.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

from tests.support.top import TOP_G


def differentiation(r):
    x, identity = 2 * (r - r[0]) / np.ptp(r) - 1, np.eye(r.size)
    slopes = chebyshev.chebvander(x, r.size - 2) @ chebyshev.chebder(identity)
    matrix = slopes @ np.linalg.inv(chebyshev.chebvander(x, r.size - 1)) * 2 / np.ptp(r)
    return matrix - np.diag(matrix.sum(axis=1))


def pencil(file, degree):
    """A and B of A y = w^2 B y, in units where G = M = R = 1."""
    size, L2 = 4 * sum(file.points), degree * (degree + 1)
    A, B, start, below = np.zeros((size, size)), sparse.lil_array((size, size)), 0, None
    for d, zeta in enumerate(file.zeta):
        r, dr_dzeta = (field[:, 0] / file.Req for field in file.mapping(d))
        rho = file.density[d][:, 0] * file.Req**3 / file.mass
        P = file.pressure[d][:, 0] * file.Req**4 / (TOP_G * file.mass**2)
        gamma1, D, diag = file.gamma1[d][:, 0], differentiation(zeta) / dr_dzeta[:, None], np.diag
        g, one, zero = -D @ P / rho, np.eye(r.size), np.zeros((r.size, r.size))
        xi, xi_h, q, phi = start + np.arange(4 * r.size).reshape(4, -1)
        laplacian = diag(r * r) @ D @ D + diag(2 * r) @ D - L2 * one
        source = 4 * np.pi * r * r
        A[start : phi[-1] + 1, start : phi[-1] + 1] = np.block(
            [
                [diag(g) @ D + diag(D @ g), zero, diag(P / rho) @ D + diag(g / gamma1 - g), D],
                [diag(g), zero, diag(P / rho), one] if degree else [zero, one, zero, zero],
                [diag(r) @ D + 2 * one, -L2 * one, diag(r / gamma1), zero],
                [diag(source * (D @ rho)), zero, diag(-source * rho / gamma1), laplacian],
            ]
        )
        B[xi[:-1], xi[:-1]], B[xi_h, xi_h] = 1, r * bool(degree)

        # Conditions at the ends replace one equation each. They are written as for a surface,
        # and completed by the domain above.
        A[[xi[-1], q[0], phi[0], phi[-1]]] = 0
        A[xi[-1], q[-1]] = A[q[0], xi[0]] = 1
        if below is None:
            A[q[0], xi_h[0]] = -degree
            A[phi[0], phi] = one[0] if degree else D[0]
        else:
            last_xi, last_phi, gravity_below = below
            A[last_xi, q[0]] = A[q[0], last_xi] = A[last_phi, phi[0]] = -1
            A[last_phi, last_phi] = 1
            A[phi[0]] = -gravity_below
            A[phi[0], phi], A[phi[0], xi[0]] = D[0], 4 * np.pi * rho[0]
        gravity = np.zeros(size)
        gravity[phi], gravity[xi[-1]] = D[-1], 4 * np.pi * rho[-1]
        below, start = (xi[-1], phi[-1], gravity), phi[-1] + 1
    A[-1] = gravity
    A[-1, -1] += degree + 1
    scale = sparse.diags_array(1 / np.abs(A).max(axis=1))  # or pivoting would lose digits
    return (scale @ sparse.csc_array(A)).tocsc(), (scale @ B).tocsc()


def nearest_frequencies(file, degree, microhertz):
    """The frequency of the file, in microhertz, that is nearest to each of those given."""
    A, B = pencil(file, degree)
    unit = file.frequency_unit * 1e6 / (2 * np.pi)
    wanted = (np.asarray(microhertz) / unit) ** 2
    found, start = np.full(wanted.size, np.nan), np.cos(np.arange(A.shape[0]) ** 2.0)
    while (missing := np.sort(wanted[np.isnan(found)])).size:
        shift = 1.0001 * missing[min(3, missing.size - 1)]
        solve = splu(A - shift * B, permc_spec="NATURAL").solve
        inverse = LinearOperator(A.shape, lambda y, solve=solve: solve(B @ y), dtype=float)
        offsets = 1 / eigs(inverse, 8, v0=start, tol=1e-9, return_eigenvectors=False)
        distance = np.abs(offsets - (wanted - shift)[:, None])
        # No eigenvalue that was not found can be nearer to these.
        sure = np.abs(wanted - shift) + distance.min(axis=1) <= np.abs(offsets).max()
        sure |= np.isclose(1.0001 * wanted, shift, rtol=1e-12, atol=0)
        found[sure] = (shift + offsets[distance.argmin(axis=1)].real)[sure]
    return unit * np.sqrt(found)
