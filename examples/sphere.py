"""φ⁴ on the unit sphere, from the Laplacian of a mesh. The theorem holds in curved space too."""

from itertools import permutations

import numpy as np
from scipy.spatial import ConvexHull

import feyn2stoch as f2s

# Spread the points evenly along a spiral, and join them into triangles.
count = 24
heights = (2 * np.arange(count) + 1) / count - 1
angles = np.pi * (1 + 5**0.5) * np.arange(count)
radii = np.sqrt(1 - heights**2)
points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
triangles = ConvexHull(points).simplices

# Each angle of a triangle gives half its cotangent to the edge across from it.
laplacian = np.zeros((count, count))
for triangle in triangles:
    for i, j, k in permutations(triangle):
        first, second = points[i] - points[k], points[j] - points[k]
        weight = first @ second / np.linalg.norm(np.cross(first, second)) / 2
        laplacian[i, j] -= weight
        laplacian[i, i] += weight

# Every point stands for the same area. With m = 1, the field √area × φ has this A, and g/area.
area = 4 * np.pi / count
matrix = laplacian / area + np.eye(count)
series = f2s.series(model=matrix, order=2, expansion="feynman,stochastic")
print("The lowest rates are near l(l + 1) + 1:", np.linalg.eigvalsh(matrix)[:4].round(2))
for term in series.terms:
    unit = area ** (1 + term.order)
    print(f"g^{term.order}: {term.feynman / unit:.8f} and {term.stochastic / unit:.8f}")
