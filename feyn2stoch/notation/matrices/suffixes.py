"""How the names of model files end. Help lists them without loading any reader."""

MODEL_SUFFIXES = (".toml", ".json")
_TEXT = (".csv", ".tsv", ".txt", ".dat", ".m", ".wl", ".mtx")
SUFFIXES = (*MODEL_SUFFIXES, *_TEXT, ".npy", ".npz", ".mat")
