"""The models. Each is one file or folder, with its options, its values and its cost."""
