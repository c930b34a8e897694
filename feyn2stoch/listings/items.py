"""What a listing can hold."""

from feyn2stoch.listings.decomposition import Decomposition
from feyn2stoch.listings.diagram import Diagram
from feyn2stoch.listings.trees import TreeTerm
from feyn2stoch.notation.graphs.names import NamedGraph

Item = NamedGraph | Diagram | Decomposition | TreeTerm
