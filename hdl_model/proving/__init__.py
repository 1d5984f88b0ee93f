"""The machinery behind `nanorx.hdl_model.proofs`. Not public."""
