"""The routes by name. A new route is named here."""

from feyn2stoch.routes.diagrams import Feynman, Stochastic
from feyn2stoch.routes.interpolation import Interpolation
from feyn2stoch.routes.recursion import Recursion

FEYNMAN, STOCHASTIC = Feynman(), Stochastic()
INTERPOLATION, RECURSION = Interpolation(), Recursion()

ROUTES = {route.name: route for route in (FEYNMAN, STOCHASTIC, INTERPOLATION, RECURSION)}
