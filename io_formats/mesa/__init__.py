"""Read MESA's profiles (the module `profile`) and saved models (`saved_model`).

Both build a `cells.Cells`, which `cells.to_model` turns into a model.
"""
